import { MINUTE, SECOND } from '../../src/job/duration.js';
import { EPOCH, World } from '../../test/sim/world.js';
import { PerShard } from './functions.js';
import { eventsOf, jobFor } from './loads.js';

/** As long as the ones in AWS's examples. */
const FIRST_SEQUENCE = 49590338271490256608559692538361571095921575989136588898n;
const TRIMMED = { SequenceNumber: '0', ApproximateArrivalTimestamp: 0 };
const TICK = 50;
/** Calls take 1 to 30 ms. */
const LATENCY = 30;

/** A workload's job, deployed in the simulator. `create(deployed, handler, shard)` stands in for Lambda. */
export class Rig {
  results = 0;
  events = 0;
  bytes = 0;
  processed = 0;
  #upcoming;
  #next;

  constructor(
    private readonly load,
    create,
    faults = {},
  ) {
    const { shards, groups } = load;
    this.world = Object.assign(new World(1, faults), { latency: LATENCY });
    const functionOf = (deployed, handler) => new PerShard((shard) => create(deployed, handler, shard));
    this.job = this.world.deploy(jobFor(load), {
      shards,
      groups,
      firstSequence: FIRST_SEQUENCE,
      functionOf,
      cacheBytes: 2 ** 30 / 3,
    });
    this.job.output.put = () => (
      this.results++,
      { ShardId: 'shardId-000000000000', SequenceNumber: String(FIRST_SEQUENCE) }
    );
    this.#upcoming = eventsOf(load, EPOCH)[Symbol.iterator]();
    this.#next = this.#upcoming.next().value;
  }

  async play(seconds) {
    const { world, job, load } = this;
    for (const end = world.now + seconds * SECOND; world.now < end;) {
      await world.scheduler.run(TICK);
      for (; this.#next?.arrival <= world.now; this.#next = this.#upcoming.next().value) {
        const { input, key, json } = this.#next;
        job.put(input, json, { partitionKey: load.partitionedByKey ? key : String(this.events) });
        this.events++;
        this.bytes += json.length;
      }
      this.#freeAcknowledged();
    }
    if (job.errors.length > 0) throw job.errors[0];
  }

  /** Lets the streams go idle, so that everything fires. */
  drain() {
    return this.world.scheduler.run(8 * MINUTE);
  }

  /** Or the simulator's own heap would make the collector's work, which is timed, grow with the run. */
  #freeAcknowledged() {
    const { acknowledged, inputs } = this.job;
    for (const shard of Object.values(inputs).flatMap(({ shards }) => shards)) {
      while (acknowledged.has(shard.records[shard.trimmed])) shard.records[shard.trimmed++] = TRIMMED;
    }
    this.processed += acknowledged.size;
    acknowledged.clear();
  }
}
