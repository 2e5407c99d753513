// Shards and groups finish in any order; what a run prints does not.
import type { TableResult } from '../job/plan.js';
import type { RejectedRecord } from '../job/side-records.js';
import { compare } from '../support/lists.js';

/** How a result starts. Its value may be large, and need not be parsed. */
const RESULT_START = /^\{"id":"([^"]*)","key":(?:null|"(?:[^"\\]|\\.)*"),"time":(-?\d+),/;

function placeOf(text: string): { id: string; time: number } {
  const start = RESULT_START.exec(text);
  const { id, time = 0 } = start
    ? { id: start[1]!, time: Number(start[2]) }
    : (JSON.parse(text) as RejectedRecord);
  // An id may end in a count.
  let end = id.length;
  while (id.charCodeAt(end - 1) >= 48 && id.charCodeAt(end - 1) <= 57) end--;
  return { id: end === id.length ? id : id.slice(0, end) + id.slice(end).padStart(6, '0'), time };
}

/** The text is passed on as it is, since parsing may round large integers. */
function sortedBy<Place>(
  lines: readonly string[],
  placeOf: (text: string) => Place,
  order: (a: Place, b: Place) => number,
): string[] {
  const placed = lines.map((text) => ({ text, place: placeOf(text) }));
  return placed.sort((a, b) => order(a.place, b.place)).map(({ text }) => text);
}

export function inTimeOrder(lines: readonly string[]): string[] {
  return sortedBy(lines, placeOf, (a, b) => a.time - b.time || compare(a.id, b.id));
}

export function inFileOrder(lines: readonly string[]): string[] {
  return sortedBy(
    inTimeOrder(lines),
    (text) => JSON.parse(text) as RejectedRecord,
    (a, b) => compare(a.file ?? '', b.file ?? '') || compare(a.line ?? 0, b.line ?? 0),
  );
}

/** For a table's results: by key, and each key's versions rising. */
export function inVersionOrder(lines: readonly string[]): string[] {
  const placeOf = (text: string) => {
    const { key, version } = JSON.parse(text) as TableResult;
    return { key, version };
  };
  return sortedBy(lines, placeOf, (a, b) => compare(a.key, b.key) || a.version - b.version);
}
