// A workload's job, deployed in the simulator as the construct would deploy it, and fed.
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { CURRENT } from '../../test/sim/engines.js';
import { meterOf } from '../../test/sim/metering.js';
import { SimulatedFunction } from '../../test/sim/simulated-function.js';
import { EPOCH, World } from '../../test/sim/world.js';
import { Random } from '../workloads/random.js';
import { loadRows } from './load-rows.js';
import { staysAwake, trafficOf, workloadNamed } from './loads.js';

/** As long as the ones in AWS's examples. */
export const FIRST_SEQUENCE = 49590338271490256608559692538361571095921575989136588898n;
/** A third of the default function's memory. */
const CACHE_BYTES = 2 ** 30 / 3;
const NO_DATA = Buffer.alloc(0);
const TICK = 50;
/** Calls take 1 to 30 ms, and those to the bucket 15 to 200. */
const LATENCY = 30;

/** One pool of instances. Cold starts come in turn, since a short run would get too few or too many by chance. */
class Pool extends SimulatedFunction {
  constructor(deployed, handler, coldStartEvery) {
    super(deployed, handler);
    Object.assign(this, { world: deployed.world, coldStartEvery });
  }

  invoke(event) {
    this.world.faults.coldStart = Number(this.invocations % this.coldStartEvery === this.coldStartEvery / 2);
    return super.invoke(event);
  }
}

/** The instance that has a group's state keeps it, as one does that stays awake. */
class StickyPool extends Pool {
  chooseAmong(count) {
    return count - 1;
  }
}

function poolForEachGroup(newPool) {
  const pools = [];
  const groupOf = ({ Records }) => (Records && JSON.parse(Records[0].body).group) ?? 0;
  return { invoke: (event) => (pools[groupOf(event)] ??= newPool()).invoke(event) };
}

export const startOf = ({ workload }) => EPOCH + (workloadNamed(workload).history ?? 0);

export const eventsOf = (load) => workloadNamed(load.workload).events(trafficOf(load, startOf(load)));

export class Rig {
  /** What has been put on the inputs, what ingest has confirmed, and what has reached the output. */
  counts = { events: 0, inputBytes: 0, ingested: 0, results: 0, resultBytes: 0 };
  #random = new Random(1);
  #upcoming;
  #next;

  /** `createHandlers` makes an instance. It is given the world after the product's own arguments. */
  constructor(
    private readonly load,
    createHandlers,
    { coldStartEvery = Infinity, limitsOutput = true } = {},
  ) {
    const { workload, shards, outputShards, groups, window, thinning, memoryShare } = load;
    const world = (this.world = Object.assign(new World(1), { latency: LATENCY }));
    const job = (this.job = world.deploy(workloadNamed(workload).job, {
      engine: { ...CURRENT, createHandlers: (...args) => createHandlers(...args, world) },
      shards,
      outputShards,
      groups,
      batchingWindowMs: window * SECOND,
      cacheBytes: (CACHE_BYTES * memoryShare) / thinning,
      firstSequence: FIRST_SEQUENCE,
      functionOf(deployed, handler) {
        if (handler === 'fire' && load.isSticky) return new StickyPool(deployed, handler, coldStartEvery);
        const newPool = () => new Pool(deployed, handler, coldStartEvery);
        return handler === 'fire' && staysAwake(load) ? poolForEachGroup(newPool) : newPool();
      },
    }));
    this.meter = meterOf(world);
    // Records are counted and let go, since millions of them would not fit in memory.
    job.output.put = (_, data) => {
      this.counts.results++;
      this.counts.resultBytes += data.length;
    };
    if (!limitsOutput) job.output.offer = (key, data) => (job.output.put(key, data), true);
    job.acknowledged = {
      has: () => false,
      set: (record) => {
        this.counts.ingested++;
        record.data = NO_DATA;
      },
    };
    this.#upcoming = eventsOf(load)[Symbol.iterator]();
    this.#next = this.#upcoming.next().value;
  }

  async warmUp() {
    const { load } = this;
    const rows = workloadNamed(load.workload).rows?.(trafficOf(load, EPOCH));
    if (rows) await loadRows(this.job, rows);
    await this.play((startOf(load) - EPOCH) / SECOND + load.warmUp);
  }

  async play(seconds) {
    const { world, job, counts } = this;
    for (const end = world.now + seconds * SECOND; world.now < end;) {
      const pause = Math.max(TICK, (this.#next?.arrival ?? end) - world.now);
      await world.scheduler.run(Math.min(pause, end - world.now));
      for (; this.#next?.arrival <= world.now; this.#next = this.#upcoming.next().value) {
        const { input, json } = this.#next;
        const stream = job.inputs[input];
        // Producers pick a shard at random, and never by the join key.
        stream.put('', Buffer.from(json), stream.shards[this.#random.below(stream.shards.length)]);
        counts.events++;
        counts.inputBytes += json.length;
      }
    }
    this.#check();
  }

  /** Lets the streams go idle, so that everything fires. */
  async drain() {
    await this.world.scheduler.run(30 * MINUTE);
    this.#check();
  }

  /** A job that drops events would look cheap. */
  #check() {
    const { errors, counters } = this.job;
    if (errors.length > 0) throw errors[0];
    const dropped = ['Late', 'Rejected', 'LostState'].find((name) => counters[name] > 0);
    if (dropped) throw new Error(`${this.load.workload} counted ${counters[dropped]} as ${dropped}`);
  }
}
