// One seed's story: a job, its faults, and traffic with bursts, silences, stalls, resharding and deploys.
import { DAY, HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { redrive } from './commands.js';
import { CURRENT } from './engines.js';
import { HARMFUL, HARMLESS } from './faults.js';
import { Producer } from './producer.js';
import { skip } from './traffic.js';
import { specOf, UserCode, VARIANTS } from './variants.js';
import { World } from './world.js';

const GROUPS = [undefined, undefined, 1, 1, 1, 2, 2, 4];
const MOST_HANGS = 60;

export class Scenario {
  /** Nothing has held the job up, so results must be prompt. */
  isCalm;
  /** Scheduled runs were left out for so long that a probe needs many reads to reach a quiet shard's tip. */
  hasSkippedProbes = false;
  /** When the current engine took over. */
  upgradedAt = -Infinity;
  /** The ids of the rejected records that were redriven. */
  redriven = new Set();
  /** The most bytes that were seen stored. */
  peakBytes = 0;
  /** The bounds are for the current engine. The release could read one large entry hundreds of times. */
  #usedByRelease = {};

  /** Without `release`, the seeds that would begin on it begin on the current engine. */
  constructor(
    readonly seed,
    release = undefined,
  ) {
    const world = (this.world = new World(seed));
    this.spec = specOf(VARIANTS[seed % VARIANTS.length], world.random);
    this.upgrades = world.random.chance(0.12) && !!release;
    this.#chooseFaults();
    this.#chooseTraffic();
    this.#chooseCode();
    this.producer = new Producer(this);
    this.#deploy(this.upgrades ? release : CURRENT);
  }

  get events() {
    return this.producer.events;
  }

  #chooseFaults() {
    const { world } = this;
    const { pick, chance, int, next } = world.random;
    this.isFaultless = chance(0.25);
    for (const [fault, most] of Object.entries({ ...HARMLESS, ...(!this.isFaultless && HARMFUL) })) {
      if (chance(0.65)) world.faults[fault] = most * (0.2 + 0.8 * next());
    }
    this.isCalm = this.isFaultless && !this.upgrades && chance(0.5);
    if (this.isCalm) world.faults = { ...world.faults, missedRun: 0, shortPage: 0, recut: 0, slowBucket: 0 };
    world.latency = pick(5, 30, this.isCalm ? 30 : 200);
    world.kinesis.stretchPerRead = pick(this.upgrades ? HOUR : 3 * MINUTE, HOUR, Infinity);
    world.ttlDelay = pick(
      () => 0,
      () => 3 * DAY,
      () => int(0, 2 * DAY),
    );
  }

  #chooseTraffic() {
    const { pick, chance } = this.world.random;
    const { kind } = this.spec;
    this.hasIds = chance(0.25);
    this.isBulky = chance(0.15);
    this.spreadsKeys = chance(0.5);
    this.usesDefaults = !this.upgrades && chance(0.2);
    // With no options, the job allows 2 s at the least.
    this.disorder = this.usesDefaults ? 1500 : 3 * SECOND;
    // An event that is partly late cannot be told from outside, so those joins must allow for the delay.
    const mayBeLate = ['tumbling', 'interval', 'latest', 'process'].includes(kind);
    if (chance(0.2) && (mayBeLate || !this.usesDefaults)) {
      this.delivery = {
        kind: pick('delayed', 'batching'),
        sides: pick(['left'], ['right'], ['left', 'right']),
        delay: pick(5, 20, 90) * SECOND,
        isCovered: !this.usesDefaults && (!mayBeLate || chance(0.5)),
      };
    }
    const maxOutOfOrder = this.disorder + (this.delivery?.isCovered ? this.delivery.delay : 0);
    this.timeOptions = this.usesDefaults ? {} : { maxOutOfOrder, idleAfter: 10 * SECOND };
  }

  #chooseCode() {
    const { pick, chance } = this.world.random;
    const { kind } = this.spec;
    this.isDeterministic = this.upgrades || chance(0.75);
    this.hasJitter =
      !this.isDeterministic && !this.hasIds && ['tumbling', 'sliding', 'process'].includes(kind);
    if (chance(kind === 'process' ? 0.7 : 0.12)) this.misbehaves = 'throw';
    if (chance(0.05) && !this.isFaultless && !this.upgrades) this.misbehaves = pick('hang', 'hangInDecoder');
    this.code = new UserCode(this);
  }

  #deploy(engine) {
    const { world } = this;
    const { pick, chance, int } = world.random;
    const toTable = chance(0.1);
    this.job = world.deploy(this.code.job, {
      engine,
      shards: int(1, 3),
      outputShards: pick(1, 2),
      groups: pick(...GROUPS),
      bucket: chance(0.6),
      toTable,
      batchingWindowMs: pick(undefined, undefined, undefined, 5 * SECOND),
      cacheBytes: pick(300e6, 300e6, this.isBulky ? 600_000 : 6000, this.upgrades ? 6000 : 500),
      workPerCheck: this.isCalm ? 0 : pick(0, 0, 0, 2500),
    });
    // A redriven result keeps its old time, and is rightly late downstream.
    if (chance(0.12) && !toTable && !this.misbehaves) {
      world.note('chain');
      const options = { name: 'second', engine: CURRENT, shards: 1, upstream: { results: this.job } };
      this.downstream = world.deploy(this.code.downstream, options);
    }
  }

  async play() {
    const { world, job, spec } = this;
    const { int, chance, pick } = world.random;
    if (!this.isCalm && chance(0.15)) {
      world.note('lateStart');
      job.pause(pick(...Object.keys(job.inputs)));
      world.scheduler.after(pick(20 * SECOND, 3 * MINUTE), () => job.resume());
    }
    const rounds = int(1, 3);
    const loadsIn =
      (['asOf', 'latest'].includes(spec.kind) || spec.hasRules) && chance(0.3) ? int(1, rounds) : 0;
    for (let round = 1; round <= rounds; round++) {
      if (round === loadsIn) await this.producer.load();
      await this.#round();
    }
    this.#upgrade();
    world.faults = {};
    await this.#drain();
    if (this.misbehaves && this.misbehaves !== 'hangInDecoder') await this.#fixAndRedrive();

    const used = Object.entries(world.usage);
    this.usage = Object.fromEntries(
      used.map(([name, all]) => [name, all - (this.#usedByRelease[name] ?? 0)]),
    );
  }

  /** Lets TTL and the lifecycle rule take whatever they may. */
  async age() {
    this.world.ttlDelay = () => 0;
    await this.#pass(14 * DAY);
  }

  async #round() {
    const { world, job } = this;
    const { pick, chance } = world.random;
    const troubles = this.isCalm ? [] : ['stall', 'lag', ...(this.isFaultless ? [] : ['outage'])];
    const interlude = pick('none', 'none', 'silence', 'silence', ...troubles);
    if (troubles.includes(interlude)) world.note(interlude);
    const lagging = job.mappings[pick('left', 'right')];
    if (interlude === 'stall') job.pause(pick('left', 'right', 'left/shardId-000000000000'));
    if (interlude === 'lag') lagging.lag = pick(15 * SECOND, 3 * MINUTE);
    if (interlude === 'outage') world.down.add(pick('table', 'bucket', 'sink', 'streams', 'queue'));
    await this.#traffic();
    if (interlude === 'stall') {
      // Keys that have no timer and are left to TTL are promised only a warning past its margin.
      const { layout, expireRows, kind } = this.spec;
      const outlivesStalls = !(layout === 'keyed' || expireRows || (kind === 'latest' && this.hasIds));
      await this.#pass(pick(MINUTE, 8 * MINUTE, 3 * HOUR, outlivesStalls && !this.#hangs ? 9 * DAY : DAY));
      if (chance(0.5)) await this.#traffic();
    }
    if (interlude === 'outage') await this.#pass(pick(5 * SECOND, 2 * MINUTE));
    if (interlude === 'silence')
      await this.#pass(pick(15 * SECOND, 50 * SECOND, 8 * MINUTE, this.#hangs ? MINUTE : 7 * DAY));
    lagging.lag = 0;
    world.down.clear();
    job.resume();
  }

  async #traffic() {
    const { world, job, producer } = this;
    const { random } = world;
    const pace = random.pick(100, 800, 4000);
    for (let count = random.int(3, 25); count > 0; count--) {
      await world.run(random.chance(0.04) ? random.int(9, 16) * SECOND : random.int(1, pace));
      if (random.chance(0.04)) this.#reshard(job.inputs[random.pick('left', 'right')]);
      if (random.chance(0.08)) this.#upgrade();
      if (random.chance(0.02) && job.engine === CURRENT) this.#redeploy();
      if (random.chance(0.004)) producer.putBurst();
      producer.putOne();
    }
    this.peakBytes = Math.max(this.peakBytes, job.storedBytes);
  }

  get #hangs() {
    return this.misbehaves?.startsWith('hang');
  }

  async #drain() {
    const { world, events } = this;
    await this.#pass(6 * MINUTE, true);
    // Each try at code that hangs takes a function's whole timeout.
    for (let hangs = 0; world.struck.hang > hangs && hangs < MOST_HANGS; await world.run(12 * MINUTE))
      hangs = world.struck.hang;
    // An event stamped in the future fires when the clock gets there, and a learnt delay may be an hour.
    if (this.usesDefaults || events.some(({ isFuture }) => isFuture)) await this.#pass(6 * HOUR);
    await world.run(3 * MINUTE);
  }

  /** In a long stretch only a few scheduled runs are simulated. They never fail, as one in thousands would not. */
  async #pass(duration, inFull = false) {
    const { world, job, downstream } = this;
    await world.run(inFull ? duration : Math.min(duration, 3 * MINUTE));
    if (inFull || duration <= 3 * MINUTE) return;
    const { faults } = world;
    if (duration > HOUR) world.faults = {};
    const period = Math.min(duration / 3, DAY / 2);
    this.hasSkippedProbes ||= period > 20 * world.kinesis.stretchPerRead;
    await skip(downstream ? [job, downstream] : job, duration - 3 * MINUTE, period);

    world.faults = faults;
  }

  #upgrade() {
    if (this.job.engine === CURRENT) return;
    this.world.note('upgrade');
    this.upgradedAt = this.world.now;
    this.#usedByRelease = { ...this.world.usage };
    this.job.redeploy(this.code.job, { engine: CURRENT });
  }

  #redeploy() {
    const { world, job } = this;
    const groups = world.random.chance(0.6) ? world.random.pick(...GROUPS, 3) : job.deployment.groups;
    world.note((groups ?? 1) === (job.deployment.groups ?? 1) ? 'redeploy' : 'regroup');
    job.redeploy(this.code.job, { groups });
  }

  async #fixAndRedrive() {
    const { world, job } = this;
    const rejected = (await job.sideOutput('rejected')).filter(({ stage }) => stage !== 'decode');
    if (rejected.length === 0) return;
    world.note('redrive');
    this.code.isFixed = true;
    this.redriven = new Set(rejected.map(({ id }) => id));
    job.redeploy(this.code.job);
    await world.finish(redrive(job, rejected));
    await this.#drain();
  }

  #reshard(stream) {
    const { world } = this;
    const { open } = stream;
    const at = world.random.int(0, open.length - 1);
    world.note('reshard');
    if (open[at + 1] && world.random.chance(0.6)) stream.merge(open[at], open[at + 1]);
    else stream.split(open[at]);
  }
}
