import type { Timer } from '../job/process.js';
import { NEVER, START } from './event.js';
import { type KeyState, sortableTime } from './key-state.js';

export interface SetTimer extends Timer {
  /** Names the call that set it, so that two firings at one time give results with different ids. */
  readonly cause: string;
}

const nameOf = (kind: Timer['kind'], time: number) => `timer/${kind}/${sortableTime(time)}`;

/** One key's timers, kept in its state. */
export class KeyTimers {
  /** No timer is earlier. Starting here skips the markers that fired timers leave behind. */
  readonly #floor = { event: START, processing: START };

  constructor(private readonly state: KeyState) {}

  set(kind: Timer['kind'], time: number, cause = ''): void {
    const name = nameOf(kind, time);
    if (this.state.get(name) === undefined) this.state.set(name, `${time} ${cause}`);
    this.#floor[kind] = Math.min(this.#floor[kind], time);
  }

  delete(kind: Timer['kind'], time: number): void {
    this.state.delete(nameOf(kind, time));
  }

  firstBy(kind: Timer['kind'], time: number): SetTimer | undefined {
    const first = this.#floor[kind] <= time ? this.first(kind) : undefined;
    return first && first.time <= time ? first : undefined;
  }

  first(kind: Timer['kind']): SetTimer | undefined {
    if (this.#floor[kind] === NEVER) return undefined;
    const [entry] = this.state.scan(nameOf(kind, this.#floor[kind]), nameOf(kind, NEVER));
    const [time, cause = ''] = entry?.[1].split(' ') ?? [String(NEVER)];
    this.#floor[kind] = Number(time);
    return entry && { kind, time: Number(time), cause };
  }
}
