import { setImmediate as settle } from 'node:timers/promises';
import { lowerBound } from '../../src/state/lower-bound.js';

/** Simulated time. One thing happens at a time, and everything it sets off runs before the next. */
export class Scheduler {
  /** Latest first. */
  #queue = [];

  constructor(public now) {}

  after(delay, action) {
    const time = this.now + Math.max(0, Math.round(delay));
    this.#queue.splice(
      lowerBound(this.#queue, (queued) => queued.time > time),
      0,
      { time, action },
    );
  }

  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve));
  }

  async run(duration) {
    const end = this.now + duration;
    await settle();
    while (this.#queue.at(-1)?.time <= end) {
      const { time, action } = this.#queue.pop();
      this.now = time;
      action();
      await settle();
    }
    this.now = end;
  }
}
