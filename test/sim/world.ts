import { DAY, HOUR } from '../../src/job/duration.js';
import { DeployedJob } from './deployed-job.js';
import { MemoryKinesis } from './memory-kinesis.js';
import { Random } from './random.js';
import { Scheduler } from './scheduler.js';
import { SimulatedBucket } from './simulated-bucket.js';
import { SimulatedTable } from './simulated-table.js';
import { StreamSink, TableSink } from './sinks.js';

export const EPOCH = Date.UTC(2030, 0, 1);

const EXPIRY_PERIOD = DAY / 8;

function named(things, name, create) {
  if (!things.has(name)) things.set(name, create());
  return things.get(name);
}

/** A small AWS, wholly determined by its seed. Tables and buckets spring up when they are named. */
export class World {
  scheduler = new Scheduler(EPOCH);
  kinesis = new MemoryKinesis(
    () => this.now,
    (fault) => this.note(fault),
  );
  tables = new Map();
  buckets = new Map();
  #sinks = new Map();
  /** How often each fault struck. */
  struck = {};
  /** Of 'table', 'bucket', 'streams', 'sink' and 'queue', those that fail every call. */
  down = new Set();
  /** The name of a stream whose every read is throttled. */
  refusesReadsOf = undefined;
  /** What the functions have asked of tables and buckets. */
  usage = { readUnits: 0, writeUnits: 0, bucketGets: 0, bucketPuts: 0, bucketBytesRead: 0 };
  /** The longest that an ordinary call takes, in milliseconds. */
  latency = 15;
  /** How long TTL leaves an expired item. */
  ttlDelay = () => 0;
  /** The instance whose code is running. */
  running = undefined;
  #expiredAt = EPOCH;

  /** `faults` gives each fault's probability, by the name that `strikes` is asked about. */
  constructor(
    seed,
    public faults = {},
  ) {
    const random = (this.random = new Random(seed));
    this.kinesis.putDelay = () => (this.strikes('slowPut') ? random.int(300, 900) : random.int(10, 70));
    this.kinesis.stretchPerRead = HOUR;
  }

  get now() {
    return this.scheduler.now;
  }

  strikes(fault) {
    const strikes = this.random.chance(this.faults[fault]);
    if (strikes) this.note(fault);
    return strikes;
  }

  note(fault) {
    this.struck[fault] = (this.struck[fault] ?? 0) + 1;
  }

  table(name) {
    return named(this.tables, name, () => new SimulatedTable(this));
  }

  bucket(name) {
    return named(this.buckets, name, () => new SimulatedBucket(this));
  }

  sink({ stream = undefined, table = undefined }) {
    return named(this.#sinks, stream ?? table, () =>
      stream ? new StreamSink(this, this.kinesis.stream(stream)) : new TableSink(this),
    );
  }

  deploy(job, options = {}) {
    return new DeployedJob(this, job, options);
  }

  /** For user code to call in place of an endless loop. Nothing that its invocation does afterwards has effect. */
  hang() {
    this.running.hang();
    throw new Error('This call never returned');
  }

  /** Lets time pass, with TTL and lifecycle rules at work. */
  async run(duration) {
    for (let left = duration; left > 0; left -= EXPIRY_PERIOD) {
      await this.scheduler.run(Math.min(left, EXPIRY_PERIOD));
      if (this.now < this.#expiredAt + HOUR) continue;
      this.#expiredAt = this.now;
      for (const store of [...this.tables.values(), ...this.buckets.values()]) store.expire();
    }
  }

  /** Lets time pass until `work` has ended. */
  async finish(work) {
    let hasEnded = false;
    const end = () => (hasEnded = true);
    work.then(end, end);
    while (!hasEnded) await this.run(100);
    return work;
  }
}
