// Where fixed windows lie. A window is named by its last instant, which is when it fires.
import { DAY } from '../job/duration.js';
import type { FixedWindows } from '../job/windows.js';

export interface WindowGrid {
  /** The first window whose last instant is at or after `time`. */
  firstEnding(time: number): number;
  /** The last window that starts at or before `time`. */
  lastStarting(time: number): number;
  startOf(last: number): number;
}

export function gridOf(windows: FixedWindows): WindowGrid {
  if (windows.timeZone !== undefined) return new LocalDays(windows);
  const { size, slide, offset } = windows;
  const anyLast = offset + size - 1;
  const firstEnding = (time: number) => anyLast + Math.ceil((time - anyLast) / slide) * slide;
  return {
    firstEnding,
    lastStarting: (time) => firstEnding(time + size) - slide,
    startOf: (last) => last + 1 - size,
  };
}

/** Beyond this, `Intl` has no dates, and local time is taken to be UTC. */
const FURTHEST = 8e15;
const STARTS_REMEMBERED = 4096;
const OFFSET = /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/;

/** Back-to-back windows that start at the same local time of day. */
class LocalDays implements WindowGrid {
  readonly #format: Intl.DateTimeFormat;
  readonly #starts = new Map<number, number>();

  constructor(private readonly windows: FixedWindows) {
    this.#format = new Intl.DateTimeFormat('en-US', {
      timeZone: windows.timeZone,
      timeZoneName: 'longOffset',
    });
  }

  firstEnding(time: number): number {
    return this.#start(this.#indexOf(time) + 1) - 1;
  }

  lastStarting(time: number): number {
    return this.firstEnding(time);
  }

  startOf(last: number): number {
    return this.#start(this.#indexOf(last));
  }

  #indexOf(time: number): number {
    let index = Math.floor((time - this.windows.offset) / this.windows.size) + 1;
    while (this.#start(index) > time) index--;
    return index;
  }

  /** The first instant at which the local clock shows the window's start, or has skipped it. */
  #start(index: number): number {
    const local = index * this.windows.size + this.windows.offset;
    if (Math.abs(local) > FURTHEST) return local;
    let start = this.#starts.get(index);
    if (start !== undefined) return start;
    const [before, after] = [this.#offsetAt(local - DAY), this.#offsetAt(local + DAY)];
    start = local - Math.max(before, after);
    // Around a change of the clocks, the earlier of the two readings may never be shown.
    for (let late = local - Math.min(before, after); start < late;) {
      if (start + this.#offsetAt(start) >= local) break;
      const middle = Math.ceil((start + late) / 2);
      if (middle + this.#offsetAt(middle) < local) start = middle;
      else if (middle === late) start = late;
      else late = middle;
    }
    if (this.#starts.size >= STARTS_REMEMBERED) this.#starts.clear();
    this.#starts.set(index, start);
    return start;
  }

  #offsetAt(time: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(this.#format.format(time)) ?? [];
    return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  }
}
