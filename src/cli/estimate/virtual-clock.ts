import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../support/clock.js';
import { Heap } from '../../support/heap.js';

interface Sleeper {
  readonly time: number;
  readonly order: number;
  readonly wake: () => void;
}

/** Time that jumps to the next sleeper whenever nothing else can run. */
export class VirtualClock implements Clock {
  readonly #sleepers = new Heap<Sleeper>(
    (a, b) => a.time < b.time || (a.time === b.time && a.order < b.order),
  );
  readonly #outside = new Set<Promise<unknown>>();
  #slept = 0;
  #seed = 1;
  #failure?: { readonly error: unknown };

  constructor(private time: number) {}

  now(): number {
    return this.time;
  }

  sleep(millis: number): Promise<void> {
    const time = this.time + Math.max(0, Math.ceil(millis));
    return new Promise((wake) => this.#sleepers.push({ time, order: this.#slept++, wake }));
  }

  /** Seeded, so that an estimate comes out the same each time. */
  random(): number {
    return (this.#seed = (this.#seed * 48271) % 0x7fffffff) / 0x7fffffff;
  }

  /** Starts work that runs beside the rest. If it throws, so does `runUntil`. */
  start(work: Promise<unknown>): void {
    work.catch((error: unknown) => (this.#failure ??= { error }));
  }

  /** Stands still until real work has ended. */
  pauseFor(work: Promise<unknown>): void {
    const ended = () => this.#outside.delete(settled);
    const settled: Promise<unknown> = work.then(ended, ended);
    this.#outside.add(settled);
  }

  async runUntil(end: number): Promise<void> {
    for (;;) {
      await nextTurn();
      if (this.#failure) throw this.#failure.error;
      if (this.#outside.size > 0) {
        await Promise.all(this.#outside);
        continue;
      }
      this.time = Math.max(this.time, Math.min(end, this.#sleepers.first?.time ?? end));
      if ((this.#sleepers.first?.time ?? Infinity) > end) return;
      for (let next; (next = this.#sleepers.first) && next.time <= this.time; next.wake())
        this.#sleepers.dropFirst();
    }
  }
}
