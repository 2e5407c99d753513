/** Real timers and I/O get a turn this often, so that a test can still time out. */
const TURNS_PER_BREAK = 2 ** 14;
const RESOLVED = Promise.resolve();

const isBefore = (a, b) => a.time < b.time || (a.time === b.time && a.order < b.order);

/** Simulated time. One thing happens in each turn, and everything it sets off runs before the next. */
export class Scheduler {
  turn = 0;
  /** A binary heap, earliest first. */
  #queue = [];
  #added = 0;
  #outside = [];

  constructor(public now) {}

  /** Returns the queue's entry. Clearing its `action` cancels it. */
  after(delay, action) {
    const entry = { time: this.now + Math.max(0, Math.round(delay)), order: this.#added++, action };
    const queue = this.#queue;
    let at = queue.length;
    for (; at > 0 && isBefore(entry, queue[(at - 1) >> 1]); at = (at - 1) >> 1)
      queue[at] = queue[(at - 1) >> 1];
    queue[at] = entry;
    return entry;
  }

  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve));
  }

  /** Stops simulated time while work outside the simulation runs, one piece at a time. */
  outside(work) {
    return new Promise((resolve, reject) => this.#outside.push(() => work().then(resolve, reject)));
  }

  run(duration) {
    const end = this.now + duration;
    return new Promise((resolve, reject) => {
      // A tick that a promise callback queues runs once no promise callback is left. That is far cheaper
      // than a trip round the event loop.
      const queueTurn = () => process.nextTick(takeTurn);
      const takeTurn = () => {
        if (this.#outside.length > 0) return void this.#outside.shift()().then(queueTurn);
        const entry = this.#takeDue(end);
        this.now = entry?.time ?? end;
        if (!entry) return resolve(undefined);
        this.turn++;
        try {
          entry.action();
        } catch (error) {
          return reject(error);
        }
        if (this.turn % TURNS_PER_BREAK === 0) setImmediate(takeTurn);
        else void RESOLVED.then(queueTurn);
      };
      void RESOLVED.then(queueTurn);
    });
  }

  #takeDue(end) {
    const queue = this.#queue;
    while (queue.length > 0 && queue[0].time <= end) {
      const first = queue[0];
      const last = queue.pop();
      let at = 0;
      for (let child = 1; child < queue.length; at = child, child = 2 * at + 1) {
        if (child + 1 < queue.length && isBefore(queue[child + 1], queue[child])) child++;
        if (!isBefore(queue[child], last)) break;
        queue[at] = queue[child];
      }
      if (queue.length > 0) queue[at] = last;
      if (first.action) return first;
    }
    return undefined;
  }
}
