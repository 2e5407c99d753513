import { parseJson } from '../../src/formats/json.js';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { inputsOf } from '../../src/job/plan.js';
import { systemClock } from '../../src/support/clock.js';
import { readStatus } from '../../src/runtime/status.js';
import { SideOutputs } from '../../src/state/side-outputs.js';
import { Table } from '../../src/state/table.js';
import { SimulatedFunction } from './simulated-function.js';

const DEFAULTS = {
  name: 'job',
  /** For every input, or by input. */
  shards: 2,
  groups: undefined,
  /** Input name to the deployed job that writes it. */
  upstream: {},
  toTable: false,
  batchSize: 10_000,
  cacheBytes: 300e6,
  fireTimeout: MINUTE,
  /** Milliseconds that each look at the deadline stands for, since computing takes no simulated time. */
  workPerCheck: 0,
  firstSequence: undefined,
  functionOf: (deployed, handler) => new SimulatedFunction(deployed, handler),
};

/** A job with what the construct would put around it: streams, pollers, a queue and a schedule. */
export class DeployedJob {
  errors = [];
  counters = {};
  inputs = {};
  /** Inputs, or "input/shardId", whose event source mapping is disabled. */
  #paused = new Set();
  /** For each shard, how many records Lambda has had acknowledged. */
  #positions = new Map();
  #polling = new Set();
  #nextPolls = new Map();
  #schedule = 0;
  /** When each input record was first acknowledged. */
  acknowledged = new Map();
  wakesDelivered = true;

  constructor(
    readonly world,
    public job,
    options,
  ) {
    this.options = { ...DEFAULTS, ...options };
    const { name, shards, groups, upstream, toTable, firstSequence, functionOf } = this.options;
    const inputs = {};
    for (const { name: input } of inputsOf(job.plan)) {
      const stream = upstream[input]?.deployment.output.stream ?? `${name}-${input}`;
      inputs[input] = { stream, upstreamTable: upstream[input]?.deployment.table };
      this.inputs[input] =
        world.kinesis.streams.get(stream) ??
        world.kinesis.create(stream, shards[input] ?? shards, firstSequence);
      this.inputs[input].listeners.push((shard) => void this.#poll(input, shard));
    }
    this.output = world.kinesis.create(`${name}-results`, 2);
    const output = toTable ? { table: `${name}-results` } : { stream: `${name}-results` };
    this.deployment = { table: `${name}-state`, groups, inputs, output };
    this.ingest = functionOf(this, 'ingest');
    this.fire = functionOf(this, 'fire');
    this.table = new Table(world.dynamodb, this.deployment.table, { ...systemClock, now: () => world.now });
    this.scheduleEvery(MINUTE);
  }

  /** Puts an event, or raw text, on an input. Returns the Kinesis record. */
  put(input, event, { partitionKey = String(event.key ?? 'none'), shard = undefined } = {}) {
    const stream = this.inputs[input];
    const data = Buffer.from(typeof event === 'string' ? event : JSON.stringify(event));
    const { ShardId } = stream.put(partitionKey, data, stream.open[shard]);
    return stream.shards.find(({ id }) => id === ShardId).records.at(-1);
  }

  redeploy(job, changes = {}) {
    this.job = job;
    this.deployment = { ...this.deployment, ...changes };
    this.ingest.recycle();
    this.fire.recycle();
  }

  pause(target) {
    this.#paused.add(target);
  }

  resume() {
    this.#paused.clear();
    for (const [input, { shards }] of Object.entries(this.inputs))
      for (const shard of shards) void this.#poll(input, shard);
  }

  /** A longer period stands for missed runs, and keeps simulated days cheap. */
  scheduleEvery(period) {
    const { world } = this;
    const schedule = ++this.#schedule;
    const tick = () => {
      if (schedule !== this.#schedule) return;
      if (!world.strikes('missedRun')) void this.fire.invoke({ source: 'aws.events' });
      if (world.strikes('repeatedRun'))
        world.scheduler.after(world.random.int(0, 60), () => this.fire.invoke({}));
      world.scheduler.after(period, tick);
    };
    if (period < Infinity) world.scheduler.after(world.random.int(0, Math.min(period, MINUTE)), tick);
  }

  wake(request, delay) {
    const { world } = this;
    if ((!this.wakesDelivered && request.group === undefined) || world.strikes('missedRun')) return;
    const deliver = () => this.fire.invoke({ Records: [{ body: JSON.stringify(request) }] });
    // A queue's delay is in whole seconds.
    world.scheduler.after(Math.ceil(delay / SECOND) * SECOND + world.random.int(5, 50), deliver);
    if (world.strikes('repeatedRun')) world.scheduler.after(delay + world.random.int(0, 20_000), deliver);
  }

  get isCaughtUp() {
    return this.#polling.size === 0;
  }

  /** Every result sent, repeats too, with `sentAt`. */
  get results() {
    if (this.options.toTable) {
      const items = this.world.dynamodb.table(this.deployment.output.table).items();
      return items.map(({ id, time, value }) => ({
        id: id.S,
        time: Number(time.N),
        value: parseJson(value.S),
        sentAt: this.world.now,
      }));
    }
    return this.output.records.map(({ Data, ApproximateArrivalTimestamp }) => ({
      ...parseJson(Data.toString()),
      sentAt: ApproximateArrivalTimestamp.getTime(),
    }));
  }

  async sideOutput(name) {
    const records = [];
    for await (const { lines, storedAt } of new SideOutputs(this.table).read(name)) {
      for (const line of lines) records.push({ ...parseJson(line), sentAt: storedAt });
    }
    return records;
  }

  status() {
    return readStatus(this.table);
  }

  /** Every shard is polled by itself, so a child is read before its parent has finished. */
  async #poll(input, shard) {
    if (this.#polling.has(shard)) return;
    this.#polling.add(shard);
    const { world } = this;
    const { random, scheduler } = world;
    const positionOf = () => Math.max(this.#positions.get(shard) ?? 0, shard.trimmed);
    // Lambda polls a shard about once a second, whether or not it finds anything.
    let due =
      this.#nextPolls.get(shard) > scheduler.now
        ? this.#nextPolls.get(shard)
        : scheduler.now + random.int(0, SECOND);
    for (let failures = 0; positionOf() < shard.records.length;) {
      await scheduler.sleep(due - scheduler.now);
      if (this.#paused.has(input) || this.#paused.has(`${input}/${shard.id}`)) break;
      due = scheduler.now + SECOND + random.int(-50, 50);
      const from = world.strikes('redelivery')
        ? Math.max(shard.trimmed, positionOf() - random.int(1, 5))
        : positionOf();
      const batch = shard.records.slice(
        from,
        from + (world.strikes('recut') ? random.int(1, 3) : this.options.batchSize),
      );
      const reply = await this.ingest.invoke({
        Records: batch.map((record) => this.#lambdaRecord(input, shard, record)),
      });
      const failed = reply?.batchItemFailures[0]?.itemIdentifier;
      const done = !reply
        ? 0
        : failed
          ? batch.findIndex(({ SequenceNumber }) => SequenceNumber === failed)
          : batch.length;
      for (const record of batch.slice(0, done))
        if (!this.acknowledged.has(record)) this.acknowledged.set(record, world.now);
      this.#positions.set(shard, Math.max(positionOf(), from + done));
      failures = done > 0 ? 0 : failures + 1;
      // Once in a while a retry comes only after the fire function has moved everything on.
      if (failures > 0)
        due =
          scheduler.now + (world.strikes('slowRetry') ? 150 * SECOND : Math.min(MINUTE, 50 * 2 ** failures));
      else if (batch.length === this.options.batchSize) due = scheduler.now;
    }
    this.#nextPolls.set(shard, Math.min(due, scheduler.now + SECOND));
    this.#polling.delete(shard);
  }

  #lambdaRecord(input, shard, { Data, SequenceNumber, ApproximateArrivalTimestamp }) {
    return {
      eventID: `${shard.id}:${SequenceNumber}`,
      eventSourceARN: `arn:aws:kinesis:us-east-1:000000000000:stream/${this.deployment.inputs[input].stream}`,
      kinesis: {
        data: Data.toString('base64'),
        sequenceNumber: SequenceNumber,
        approximateArrivalTimestamp: ApproximateArrivalTimestamp.getTime() / 1000,
      },
    };
  }
}
