import { DAY } from '../../src/job/duration.js';
import { MemoryDynamoDB } from '../../src/testing/memory-dynamodb.js';
import { DeployedJob } from './deployed-job.js';
import { MemoryKinesis } from './memory-kinesis.js';
import { Random } from './random.js';
import { Scheduler } from './scheduler.js';

export const EPOCH = Date.UTC(2030, 0, 1);

/** A small AWS, wholly determined by its seed. */
export class World {
  scheduler = new Scheduler(EPOCH);
  kinesis = new MemoryKinesis(() => this.now);
  dynamodb = new MemoryDynamoDB((update) => this.#index(update));
  /** How often each fault struck. */
  struck = {};
  /** The longest that a call takes, in milliseconds. */
  latency = 15;
  /** How long TTL leaves an expired item. */
  ttlDelay = () => 0;
  #indexedAt = 0;
  #deleteAt = new WeakMap();

  /** `faults` gives each fault's probability, by the name that `strikes` is asked about. */
  constructor(
    seed,
    public faults = {},
  ) {
    this.random = new Random(seed);
  }

  get now() {
    return this.scheduler.now;
  }

  strikes(fault) {
    const strikes = this.random.chance(this.faults[fault]);
    if (strikes) this.struck[fault] = (this.struck[fault] ?? 0) + 1;
    return strikes;
  }

  deploy(job, options = {}) {
    return new DeployedJob(this, job, options);
  }

  /** Lets time pass, with TTL at work. */
  async run(duration) {
    for (let left = duration; left > 0; left -= DAY / 8) {
      await this.scheduler.run(Math.min(left, DAY / 8));
      if (duration > 60_000) this.#expire();
    }
  }

  #expire() {
    for (const table of this.dynamodb.tables.values()) {
      for (const item of table.items().filter(({ ttl }) => ttl && ttl.N * 1000 <= this.now)) {
        if (!this.#deleteAt.has(item)) this.#deleteAt.set(item, item.ttl.N * 1000 + this.ttlDelay());
        if (this.#deleteAt.get(item) > this.now) continue;
        table.write(item);
        this.struck.ttl = (this.struck.ttl ?? 0) + 1;
      }
    }
  }

  #index(update) {
    if (this.strikes('indexLag'))
      this.#indexedAt = Math.max(this.#indexedAt, this.now + this.random.int(100, 8000));
    if (this.#indexedAt < this.now) update();
    else this.scheduler.after(this.#indexedAt - this.now, update);
  }
}
