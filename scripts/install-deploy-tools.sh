#!/usr/bin/env bash
# Installs the AWS emulator, cfn-lint and Lambda's version of Node under .venv, unless they are there.
set -euo pipefail
cd "$(dirname "$0")/.."

python_tools=(ministack==1.5.33 cfn-lint==1.58.0)
lambda_node=node@24
wanted="${python_tools[*]} $lambda_node"

[[ -f .venv/installed && "$(<.venv/installed)" == "$wanted" ]] && exit 0

echo "Installing $wanted under .venv" >&2
python3 -m venv .venv
.venv/bin/pip install --quiet --disable-pip-version-check "${python_tools[@]}"
npm install --silent --no-audit --no-fund --no-save --prefix .venv/lambda "$lambda_node"
echo "$wanted" >.venv/installed
