import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const parseLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** A folder that lasts as long as the test file. */
export function scratch() {
  const root = mkdtempSync(join(tmpdir(), 'kinesis-join-test-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  const path = (name) => join(root, name);
  return {
    path,
    read: (name) => readFileSync(path(name), 'utf8'),
    /** An array is written as JSON Lines, with its strings as they are. */
    write(name, content) {
      const asLine = (row) => `${typeof row === 'string' ? row : JSON.stringify(row)}\n`;
      mkdirSync(dirname(path(name)), { recursive: true });
      writeFileSync(path(name), Array.isArray(content) ? content.map(asLine).join('') : content);
      return path(name);
    },
  };
}
