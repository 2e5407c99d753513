import { parseJson } from '../../src/formats/json.js';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { SideOutputs } from '../../src/state/side-outputs.js';
import { systemClock } from '../../src/support/clock.js';
import { DEFAULT_ENGINE } from './engines.js';
import { Mapping } from './mapping.js';
import { SimulatedFunction } from './simulated-function.js';

const DEFAULTS = {
  name: 'job',
  engine: DEFAULT_ENGINE,
  /** For every input, or by input. */
  shards: 2,
  outputShards: 2,
  groups: undefined,
  bucket: true,
  /** Input name to the deployed job that writes it. */
  upstream: {},
  toTable: false,
  batchSize: 10_000,
  batchingWindowMs: undefined,
  startAt: undefined,
  cacheBytes: 300e6,
  /** Default: the engine's. */
  fireTimeout: undefined,
  /** Milliseconds that each look at the deadline stands for, since computing takes no simulated time. */
  workPerCheck: 0,
  firstSequence: undefined,
  functionOf: (deployed, handler) => new SimulatedFunction(deployed, handler),
};

/** Failures by which the engine hands work back to Lambda. */
const HANDED_BACK = /^(Out of time|Gave up after \d+ attempts)/;
const QUEUE_RETENTION = 10 * MINUTE;

const isExpected = (error) =>
  !!error && (error.isFault || HANDED_BACK.test(error.message) || isExpected(error.cause));

/** A job with what the construct would put around it: streams, mappings, a queue and a schedule. */
export class DeployedJob {
  /** Errors that no fault accounts for. */
  errors = [];
  warnings = new Set();
  counters = {};
  /** The last value of each lag metric. */
  lags = {};
  /** Streams and their mappings, by input. */
  inputs = {};
  mappings = {};
  /** When each input record was first acknowledged. */
  acknowledged = new Map();
  /** If not, only the wakes by which a scheduled run reaches its groups get through. */
  wakesDelivered = true;
  #schedule = 0;
  #scheduledAt = -Infinity;

  /** `job` may be a function from an engine's API to a job, which lets it run on either engine. */
  constructor(
    readonly world,
    job,
    options,
  ) {
    this.options = { ...DEFAULTS, ...options };
    const { name, engine, outputShards, groups, bucket, toTable, batchingWindowMs, startAt } = this.options;
    this.output = world.kinesis.create(`${name}-results`, outputShards);
    this.deployment = {
      table: `${name}-state`,
      bucket: bucket ? `${name}-bodies` : undefined,
      groups,
      batchingWindowMs,
      startAt,
      inputs: {},
      output: toTable ? { table: `${name}-results` } : { stream: `${name}-results` },
    };
    this.table = world.table(this.deployment.table);
    this.bucket = world.bucket(`${name}-bodies`);
    this.#install(job, engine);
    this.ingest = this.options.functionOf(this, 'ingest');
    this.fire = this.options.functionOf(this, 'fire');
    this.scheduleEvery(MINUTE);
  }

  /** Puts an event, or raw text, on an input. Returns the Kinesis record. */
  put(input, event, { partitionKey = String(event.key ?? 'none'), shard = undefined } = {}) {
    const stream = this.inputs[input];
    const data = Buffer.from(typeof event === 'string' ? event : JSON.stringify(event));
    return stream.put(partitionKey, data, shard === undefined ? undefined : stream.open[shard]);
  }

  /** `changes` are to the deployment, or name another `engine`. */
  redeploy(job, { engine = this.engine, ...changes } = {}) {
    this.deployment = { ...this.deployment, ...changes };
    this.#install(job, engine);
    this.ingest.recycle();
    this.fire.recycle();
  }

  /** Disables the mapping of an input, or of one "input/shardId". */
  pause(target) {
    const [input, shardId] = target.split('/');
    this.mappings[input].pause(shardId);
  }

  resume() {
    for (const mapping of Object.values(this.mappings)) mapping.resume();
  }

  /** A longer period stands for missed runs, and keeps simulated days cheap. */
  scheduleEvery(period) {
    const { world } = this;
    const schedule = ++this.#schedule;
    const run = () => ((this.#scheduledAt = world.now), void this.fire.invoke({ source: 'aws.events' }));
    const tick = () => {
      if (schedule !== this.#schedule) return;
      if (!world.strikes('missedRun')) run();
      if (world.strikes('repeatedRun')) world.scheduler.after(world.random.int(0, 60), run);
      world.scheduler.after(period, tick);
    };
    if (period < Infinity) world.scheduler.after(world.random.int(0, Math.min(period, MINUTE)), tick);
  }

  wake(request, delay) {
    const { random, scheduler, now } = this.world;
    if (!(delay >= 0 && delay <= 900 * SECOND)) throw new RangeError(`A queue cannot delay by ${delay} ms`);
    if ((!this.wakesDelivered && now > this.#scheduledAt + MINUTE) || this.world.strikes('missedRun')) return;
    const deliver = async () => {
      const visibleAt = scheduler.now + this.engine.fireTimeout + 30 * SECOND;
      const reply = await this.fire.invoke({ Records: [{ body: JSON.stringify(request) }] });
      if (!reply && visibleAt < now + QUEUE_RETENTION) scheduler.after(visibleAt - scheduler.now, deliver);
    };
    // A queue's delay is in whole seconds.
    scheduler.after(Math.ceil(delay / SECOND) * SECOND + random.int(5, 50), deliver);
    if (this.world.strikes('repeatedRun')) scheduler.after(delay + random.int(0, 20_000), deliver);
  }

  noteError(error) {
    if (!isExpected(error)) this.errors.push(error);
  }

  get isCaughtUp() {
    return Object.values(this.mappings).every(({ isCaughtUp }) => isCaughtUp);
  }

  get storedBytes() {
    return this.table.bytes + this.bucket.bytes;
  }

  /** Every result sent, repeats too, with `sentAt`. */
  get results() {
    const sent = this.options.toTable
      ? [...this.world.sink(this.deployment.output).items.values()]
      : this.output.records.map(({ data, arrival }) => ({ json: data.toString(), sentAt: arrival }));
    return sent.map(({ json, sentAt }) => ({ ...parseJson(json), sentAt }));
  }

  get sideOutputs() {
    const clock = { ...systemClock, now: () => this.world.now, random: this.world.random.next };
    return new SideOutputs(this.table.stored, clock);
  }

  async sideOutput(name) {
    const records = [];
    for await (const { lines, storedAt } of this.sideOutputs.read(name)) {
      for (const line of lines) records.push({ ...parseJson(line), sentAt: storedAt });
    }
    return records;
  }

  status() {
    return this.engine.readStatus(this.table.stored);
  }

  /** Takes the job's code, and gives each new input a stream and a mapping. */
  #install(job, engine) {
    const { kinesis } = this.world;
    const { name, shards, upstream, firstSequence } = this.options;
    this.engine = engine;
    this.job = typeof job === 'function' ? job(engine.api) : job;
    for (const { name: input } of engine.inputsOf(this.job.plan)) {
      if (this.inputs[input]) continue;
      const stream = upstream[input]?.deployment.output.stream ?? `${name}-${input}`;
      const upstreamTable = upstream[input]?.deployment.table;
      this.deployment = {
        ...this.deployment,
        inputs: { ...this.deployment.inputs, [input]: { stream, upstreamTable } },
      };
      this.inputs[input] =
        kinesis.streams.get(stream) ?? kinesis.create(stream, shards[input] ?? shards, firstSequence);
      this.mappings[input] = new Mapping(this, stream);
    }
  }
}
