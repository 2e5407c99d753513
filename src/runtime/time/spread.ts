// Learns how far events stray: from their shard's order, or from the clock.
import { HOUR, MINUTE, SECOND } from '../../job/duration.js';
import type { Histogram } from '../../state/entry-body.js';

/** What strays further than these teaches nothing. */
export const MOST_DISORDER = 5 * MINUTE;
export const MOST_DELAY = HOUR;

const RATIO = 1.25;
const SLOT = 20 * MINUTE;
const SLOTS = 4;
/** The share of events that may be left out, so that a rare straggler does not hold up every result. */
const LEFT_OUT = 0.001;

/** Histograms of the last hour or so in which there were events, by slot of time. */
export type Spread = Record<number, Histogram>;

export function tally(histogram: Histogram, millis: number, most: number): void {
  if (millis > most) return;
  const bucket = millis <= SECOND ? 0 : Math.ceil(Math.log(millis / SECOND) / Math.log(RATIO));
  histogram[bucket] = (histogram[bucket] ?? 0) + 1;
}

export function learn(spread: Spread, histogram: Histogram, clock: number): void {
  const slot = Math.floor(clock / SLOT);
  for (const bucket in histogram) {
    if (!spread[slot]) for (const old in spread) if (Number(old) <= slot - SLOTS) delete spread[old];
    const counts = (spread[slot] ??= {});
    counts[bucket] = (counts[bucket] ?? 0) + histogram[bucket]!;
  }
}

/** Enough for nearly all of the events, with a bucket to spare. */
export function enoughFor(spread: Spread, most: number): number {
  const counts: number[] = [];
  let total = 0;
  for (const histogram of Object.values(spread)) {
    for (const bucket in histogram) {
      counts[bucket] = (counts[bucket] ?? 0) + histogram[bucket]!;
      total += histogram[bucket]!;
    }
  }
  let bucket = counts.length - 1;
  for (let above = 0; bucket > 0 && (above += counts[bucket] ?? 0) <= total * LEFT_OUT;) bucket--;
  return bucket <= 0 ? 0 : Math.min(most, Math.ceil(SECOND * RATIO ** (bucket + 1)));
}
