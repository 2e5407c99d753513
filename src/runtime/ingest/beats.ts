import { MINUTE, SECOND } from '../../job/duration.js';
import { isFuture } from '../../operators/rows.js';
import type { Beat } from '../../state/entry-body.js';
import { MOST_DELAY, MOST_DISORDER, tally } from '../time/spread.js';

/** A producer whose clock is fast by up to this much still moves time, a little later. */
const FAST_CLOCK = MINUTE;

/** Sums up what a chunk's events say of time. */
export class Beats {
  readonly all: Beat[] = [];
  readonly highest: (number | null)[];
  readonly #open: Beat[] = [];

  constructor(highest: readonly (number | null)[]) {
    this.highest = [...highest];
  }

  add(source: number, time: number, arrival: number): void {
    let beat = this.#open[source];
    if (!beat || arrival - beat.from >= SECOND) {
      beat = this.#open[source] = { source, from: arrival, to: arrival, disorder: {}, delay: {} };
      this.all.push(beat);
    }
    beat.to = arrival;
    if (isFuture(time, arrival)) {
      beat.future = Math.min(beat.future ?? time, time);
      if (time <= arrival + FAST_CLOCK) beat.ahead = Math.max(beat.ahead ?? time, time);
      return;
    }
    const reached = Math.min(time, arrival);
    const highest = this.highest[source] ?? reached;
    tally(beat.disorder, highest - time, MOST_DISORDER);
    tally(beat.delay, arrival - time, MOST_DELAY);
    this.highest[source] = Math.max(highest, reached);
    beat.lowest = Math.min(beat.lowest ?? time, time);
    beat.highest = Math.max(beat.highest ?? reached, reached);
  }
}
