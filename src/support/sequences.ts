/** Sequence numbers are decimal strings of any length. */
export function compareSequences(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}

/** Whether `sequence` is at or before `reached`. */
export function isCovered(sequence: string, reached: string | undefined): boolean {
  return reached !== undefined && compareSequences(sequence, reached) <= 0;
}
