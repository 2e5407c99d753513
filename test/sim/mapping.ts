import { MINUTE, SECOND } from '../../src/job/duration.js';
import { lowerBound } from '../../src/support/lists.js';

const PAYLOAD_BYTES = 6 * 1024 * 1024;
const METADATA_BYTES = 400;

/** Lambda's event source mapping for one stream. Each shard is polled alone, so a child may pass its parent. */
export class Mapping {
  /** How old a record must be before it is delivered. */
  lag = 0;
  batchSize;
  /** Ids of shards that are not polled, or 'all'. */
  #paused = new Set();
  #pollers = new Map();

  constructor(
    private readonly deployed,
    private readonly name,
  ) {
    this.batchSize = deployed.options.batchSize;
    this.stream = deployed.world.kinesis.stream(name);
    this.stream.listeners.push((shard) => this.#wake(shard));
    deployed.world.scheduler.after(0, () => this.#wakeAll());
  }

  get isCaughtUp() {
    return this.stream.shards.every((shard) => this.#positionIn(shard) >= shard.records.length);
  }

  pause(shardId = 'all') {
    this.#paused.add(shardId);
  }

  resume() {
    this.#paused.clear();
    this.#wakeAll();
  }

  /** Delivers each shard's last confirmed records again. */
  rewind(records) {
    for (const poller of this.#pollers.values()) poller.position = Math.max(0, poller.position - records);
    this.#wakeAll();
  }

  #wakeAll() {
    for (const shard of this.stream.shards) this.#wake(shard);
  }

  #wake(shard) {
    if (!this.#pollerOf(shard).isPolling) void this.#poll(shard);
  }

  #pollerOf(shard) {
    // `position` counts the confirmed records. `ends` has the ends of failed batches and their halves, nearest last.
    if (!this.#pollers.has(shard)) this.#pollers.set(shard, { position: 0, ends: [], due: 0, failures: 0 });
    return this.#pollers.get(shard);
  }

  #positionIn(shard) {
    const { startAt } = this.deployed.deployment;
    const first = startAt === undefined ? 0 : lowerBound(shard.records, ({ arrival }) => arrival < startAt);
    return Math.max(this.#pollerOf(shard).position, shard.trimmed, first);
  }

  async #poll(shard) {
    const { world, deployment } = this.deployed;
    const poller = this.#pollerOf(shard);
    const window = Math.max(SECOND, deployment.batchingWindowMs ?? SECOND);
    poller.isPolling = true;
    // Lambda polls a shard about once a second, whether or not it finds anything.
    if (poller.due <= world.now) poller.due = world.now + world.random.int(0, window);
    while (this.#positionIn(shard) < shard.records.length) {
      await world.scheduler.sleep(Math.max(poller.due - world.now, shard.limits.readBytes.wait(world.now)));
      if (this.#paused.has('all') || this.#paused.has(shard.id)) break;
      poller.due = world.now + window + world.random.int(-50, 50);
      await this.#deliver(shard, poller);
    }
    poller.isPolling = false;
  }

  async #deliver(shard, poller) {
    const { deployed } = this;
    const { world } = deployed;
    const position = this.#positionIn(shard);
    while (poller.ends.at(-1) <= position) poller.ends.pop();
    const from = world.strikes('redelivery')
      ? Math.max(shard.trimmed, position - world.random.int(1, 5))
      : position;
    const { batch, isFull } = this.#cut(shard, from, poller.ends.at(-1));
    if (batch.length === 0) return;
    if (poller.ends.length === 0)
      shard.limits.readBytes.spend(
        world.now,
        batch.reduce((sum, { data }) => sum + data.length, 0),
      );

    const reply = await deployed.ingest.invoke({
      Records: batch.map((record) => this.#event(shard, record)),
    });
    const failed = reply?.batchItemFailures[0]?.itemIdentifier;
    const firstFailed = batch.findIndex(({ sequence }) => sequence === failed);
    const done = !reply ? 0 : failed ? Math.max(0, firstFailed) : batch.length;
    for (const record of batch.slice(0, done))
      if (!deployed.acknowledged.has(record)) deployed.acknowledged.set(record, world.now);
    poller.position = Math.max(position, from + done);
    if (!reply && from + batch.length > position + 1) {
      world.note('bisect');
      poller.ends.push(from + batch.length, Math.ceil((position + from + batch.length) / 2));
    }

    poller.failures = done > 0 ? 0 : poller.failures + 1;
    if (poller.failures > 0) {
      // Once in a while a retry comes only after the fire function has moved everything on.
      const delay = world.strikes('slowRetry') ? 150 * SECOND : Math.min(MINUTE, 50 * 2 ** poller.failures);
      poller.due = world.now + delay;
    } else if (isFull) {
      poller.due = world.now;
    }
  }

  /** `isFull` if a limit, and not the tip of the shard, ended the batch. */
  #cut({ records }, from, end = Infinity) {
    const { world } = this.deployed;
    const isRecut = world.strikes('recut');
    const limit = Math.min(end, from + (isRecut ? world.random.int(1, 3) : this.batchSize));
    let to = from;
    for (let bytes = 0; records[to]?.readableAt + this.lag <= world.now; to++) {
      bytes += (records[to].data.length * 4) / 3 + METADATA_BYTES;
      if (to === limit || bytes > PAYLOAD_BYTES) return { batch: records.slice(from, to), isFull: true };
    }
    return { batch: records.slice(from, to), isFull: false };
  }

  #event(shard, { data, sequence, arrival }) {
    return {
      eventID: `${shard.id}:${sequence}`,
      eventSourceARN: `arn:aws:kinesis:us-east-1:000000000000:stream/${this.name}`,
      kinesis: {
        data: data.toString('base64'),
        sequenceNumber: sequence,
        approximateArrivalTimestamp: arrival / 1000,
      },
    };
  }
}
