// Tells from a file's first characters, and its name, how to read it.
import { LIMITS } from '../job/limits.js';

export type FileKind = 'json' | 'jsonArray' | 'csv' | 'lines';

const SAMPLE_CHARACTERS = 4096;
const NAMED_CSV = /\.[ct]sv(\.gz)?$/i;
const NAMED_JSON = /\.(json|jsonl|ndjson)(\.gz)?$/i;
const OPENS_OBJECT = /^(\[\s*)?\{\s*["}]/;
const OPENS_ARRAY = /^\[\s*([[\]{"\d-]|true|false|null)/;
const ARRAY_PER_LINE = /^\[.*\] *\n\s*\[/;
const HAS_OBJECT_LINE = /^\{ *("|$)/m;

/** JSON shows itself at once, so a pipe that is still being written is not kept waiting. */
export function isEnoughToTell(head: string): boolean {
  const start = head.trimStart();
  return start.length >= SAMPLE_CHARACTERS || head.length > LIMITS.recordBytes || OPENS_OBJECT.test(start);
}

export function kindOf(head: string, path: string, raw: boolean): FileKind {
  const start = head.trimStart().slice(0, SAMPLE_CHARACTERS);
  if (OPENS_OBJECT.test(start)) return 'json';
  if (NAMED_CSV.test(path)) return 'csv';
  if (raw && !NAMED_JSON.test(path)) return 'lines';
  if (OPENS_ARRAY.test(start)) return ARRAY_PER_LINE.test(start) ? 'json' : 'jsonArray';
  if (start.startsWith('{') || HAS_OBJECT_LINE.test(start)) return 'json';
  const [firstLine = '', secondLine = ''] = start.split('\n', 2);
  const isTable = [',', '\t', ';'].some((mark) => firstLine.includes(mark) && secondLine.includes(mark));
  return NAMED_JSON.test(path) && !isTable ? 'json' : 'csv';
}
