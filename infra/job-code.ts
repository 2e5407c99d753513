import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Stage } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import type { JobPlan } from '../src/job/plan.js';
import { loadJob } from '../src/local/load-job.js';
import type { Destination } from '../src/runtime/deployment.js';
import { bundleJob } from './bundle.js';
import type { StreamJoinProps } from './props.js';

export interface JobCode {
  readonly asset: Code;
  readonly hash: string;
}

/** Loads the job with the variables that it will have on Lambda. */
export function planJob({ job, environment = {} }: StreamJoinProps): JobPlan {
  const original = process.env;
  process.env = { ...original, ...environment };
  try {
    return loadJob(job);
  } finally {
    process.env = original;
  }
}

export function packageJob(scope: Construct, props: StreamJoinProps, output: Destination): JobCode {
  const { job, middleware, bucket = true } = props;
  const isNeeded = { bucket, bus: 'bus' in output };
  const optional = (['bucket', 'bus'] as const).filter((name) => isNeeded[name]);
  const { code } = bundleJob(job, { middleware, optional });
  const hash = createHash('sha256').update(code).digest('hex');
  const folder = join(Stage.of(scope)!.assetOutdir, `kinesis-join.${hash}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'index.mjs'), code);
  return { asset: Code.fromAsset(folder), hash };
}
