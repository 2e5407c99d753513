// Shards finish in any order; what a run prints does not.

interface Placed {
  readonly id: string;
  readonly time?: number;
  readonly file?: string;
  readonly line?: number;
}

const compare = <T extends string | number>(a: T, b: T) => (a < b ? -1 : a > b ? 1 : 0);

function sortedBy(lines: readonly string[], order: (a: Placed, b: Placed) => number): string[] {
  // An id may end in a count. The text is passed on as it is, since parsing may round large integers.
  const placed = lines.map((text) => {
    const { id, time, file, line } = JSON.parse(text) as Placed;
    return { id: id.replace(/\d+$/, (digits) => digits.padStart(6, '0')), time, file, line, text };
  });
  return placed.sort(order).map(({ text }) => text);
}

const byTime = (a: Placed, b: Placed) => compare(a.time ?? 0, b.time ?? 0) || compare(a.id, b.id);

export function inTimeOrder(lines: readonly string[]): string[] {
  return sortedBy(lines, byTime);
}

export function inFileOrder(lines: readonly string[]): string[] {
  return sortedBy(
    lines,
    (a, b) => compare(a.file ?? '', b.file ?? '') || compare(a.line ?? 0, b.line ?? 0) || byTime(a, b),
  );
}
