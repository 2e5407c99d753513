import { setImmediate as settle } from 'node:timers/promises';
import { lowerBound } from '../../src/support/lists.js';

/** Simulated time. One thing happens at a time, and everything it sets off runs before the next. */
export class Scheduler {
  /** Latest first. */
  #queue = [];
  #outside = [];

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

  /** Stops simulated time while work outside the simulation runs, one piece at a time. */
  outside(work) {
    return new Promise((resolve, reject) => this.#outside.push(() => work().then(resolve, reject)));
  }

  async run(duration) {
    const end = this.now + duration;
    await settle();
    while (this.#queue.at(-1)?.time <= end) {
      const { time, action } = this.#queue.pop();
      this.now = time;
      action();
      await settle();
      while (this.#outside.length > 0)
        await this.#outside
          .shift()()
          .then(() => settle());
    }
    this.now = end;
  }
}
