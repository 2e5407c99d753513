import type { Outcome } from './case.js';

export interface Mismatch {
  onlyOurs: string[];
  onlyFlink: string[];
  size: number;
}

export function lineOf({ key, time, left, right, note }: Outcome): string {
  return JSON.stringify({ key, time, left, right, note });
}

/** Compares as multisets: order is ignored, and a repeat is a difference. */
export function compare(ours: Outcome[], flink: Outcome[]): Mismatch {
  const surplus = new Map<string, number>();
  for (const line of ours.map(lineOf)) surplus.set(line, (surplus.get(line) ?? 0) + 1);
  for (const line of flink.map(lineOf)) surplus.set(line, (surplus.get(line) ?? 0) - 1);
  const extra = (sign: 1 | -1) =>
    [...surplus].flatMap(([line, count]) => Array<string>(Math.max(sign * count, 0)).fill(line));
  const [onlyOurs, onlyFlink] = [extra(1), extra(-1)];
  return { onlyOurs, onlyFlink, size: onlyOurs.length + onlyFlink.length };
}
