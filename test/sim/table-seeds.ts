// One seed's story for tables: a random chain of joins under faults, compared with SQL each time it comes to rest.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { fold } from '../tables/fold.js';
import { inputsIn, recipes, recompute, recordOf, tableOf } from '../tables/recipes.js';
import { load } from './commands.js';
import { CURRENT } from './engines.js';
import { HARMFUL, HARMLESS } from './faults.js';
import { skip } from './traffic.js';
import { World } from './world.js';

const IDS = ['1', '2', '3', '4', '10', 10];
const JOINS = recipes().filter(({ input }) => !input);
/** Longer than a stale invocation can live, and than a lost wake can be missed. */
const AT_REST = 7 * MINUTE;

class TableScenario {
  /** As the oracle takes them. */
  events = [];
  #times = new Set();

  constructor(readonly seed) {
    const world = (this.world = new World(seed));
    const { pick, chance, int, next } = world.random;
    [this.recipe] = fc.sample(JOINS, { seed, numRuns: 1 });
    this.inputs = inputsIn(this.recipe);
    this.isFaultless = chance(0.2);
    this.faults = {};
    for (const [fault, most] of Object.entries({ ...HARMLESS, ...(!this.isFaultless && HARMFUL) })) {
      if (chance(0.65)) this.faults[fault] = most * (0.2 + 0.8 * next());
    }
    world.latency = pick(5, 30, 200);
    this.job = world.deploy(tableOf(this.recipe), {
      engine: CURRENT,
      shards: int(1, 3),
      groups: seed % 2 ? pick(2, 3, 4) : 1,
      bucket: chance(0.6),
      cacheBytes: pick(300e6, 300e6, 6000, 500),
      workPerCheck: pick(0, 0, 0, 2500),
    });
  }

  async play() {
    const { world, job } = this;
    const { int, chance, pick } = world.random;
    // Otherwise the first changes meet a job that is starting, which folds them all into one result for each row.
    if (chance(0.8)) await world.run(70 * SECOND);
    for (let round = int(1, 3); round > 0; round--) {
      world.faults = this.faults;
      if (chance(0.25)) job.pause(pick(...this.inputs));
      if (chance(0.15) && !this.isFaultless)
        world.down.add(pick('table', 'bucket', 'sink', 'streams', 'queue'));
      const loading = chance(0.3) && this.#load(round);
      await this.#traffic();
      world.down.clear();
      job.resume();
      await world.run(pick(0, 20 * SECOND));
      world.faults = {};
      if (loading) await world.finish(loading);
      await world.run(AT_REST);
      await this.#check();
      // Long enough for the keys to leave memory.
      if (round > 1 && chance(0.2)) await skip(job, 5 * HOUR, HOUR);
    }
  }

  async #traffic() {
    const { world, job } = this;
    const { int, chance, pick } = world.random;
    const pace = pick(50, 800, 3000);
    for (let count = int(10, 40); count > 0; count--) {
      await world.run(int(1, pace));
      if (chance(0.03)) this.#reshard(job.inputs[pick(...this.inputs)]);
      if (chance(0.02)) this.#regroup(pick(1, 2, 3, 5));
      const live = this.events.filter(({ isLoaded }) => !isLoaded);
      const change = live.length > 0 && chance(0.15) ? pick(...live) : this.#change();
      this.events.push(change);
      job.put(change.input, recordOf(change), { partitionKey: String(int(0, 99)) });
    }
  }

  #row(id) {
    const { int, pick } = this.world.random;
    const foreignKey = () => pick(...IDS, ...IDS, null, undefined, 'nobody');
    return { id, a: foreignKey(), b: foreignKey(), n: int(0, 3), story: `change ${this.events.length}` };
  }

  /** Each has a time of its own, since the oracle does not know the order of arrival across shards. */
  #change() {
    const { world } = this;
    const { int, chance, pick } = world.random;
    let t = world.now - (chance(0.2) ? int(0, MINUTE) : 0);
    while (this.#times.has(t)) t--;
    this.#times.add(t);
    const from = chance(0.2) ? pick(...IDS) : undefined;
    return { input: pick(...this.inputs), t, row: this.#row(pick(...IDS)), deleted: chance(0.15), from };
  }

  /** Loaded rows are older than every live change. The feed's have no time, so a later load wins. */
  #load(round) {
    const { world, job } = this;
    const input = world.random.pick(...this.inputs);
    const t = 1e12 - round;
    const changes = IDS.slice(0, 5).map((id) => ({ input, t, row: this.#row(id), isLoaded: true }));
    this.events.push(...changes);
    world.note('load');
    const rows = changes.map((change) => (input === 'feed' ? change.row : recordOf(change)));
    return load(job, input, rows, `load-${round}`);
  }

  #reshard(stream) {
    this.world.note('reshard');
    if (stream.open.length > 2) stream.merge(stream.open[0], stream.open[1]);
    else stream.split(stream.open[0]);
  }

  #regroup(groups) {
    this.world.note('regroup');
    this.job.redeploy(this.job.job, { groups });
  }

  async #check() {
    const { job, recipe, events } = this;
    const results = job.results.map((result) => ({ ...result, sentAt: undefined }));
    assert.ifError(job.errors[0]);
    assert.deepEqual(await job.sideOutput('rejected'), []);
    assert.deepEqual(fold(results), recompute(recipe, events));

    const byVersion = new Map();
    for (const result of results) {
      const name = `${result.key} ${result.version}`;
      assert.ok(!(this.isFaultless && byVersion.has(name)), `${name} was repeated without a fault`);
      assert.deepEqual(byVersion.get(name) ?? result, result, `${name} was sent with two contents`);
      byVersion.set(name, result);
    }
    assert.equal(new Set(results.map(({ id }) => id)).size, byVersion.size, 'ids and versions differ');
    const shown = new Map();
    for (const { key, value } of [...byVersion.values()].sort((x, y) => x.version - y.version)) {
      assert.notDeepEqual(value, shown.get(key) ?? null, `a result left ${key} as it was`);
      shown.set(key, value);
    }
  }
}

/** Resolves with `{ world, job, events }`, or throws with the seed. Odd seeds start with several groups. */
export async function simulateTables(seed) {
  const scenario = new TableScenario(seed);
  try {
    await scenario.play();
  } catch (error) {
    throw new Error(`Table seed ${seed}: ${error.message}\n${JSON.stringify(scenario.recipe)}`, {
      cause: error,
    });
  }
  return scenario;
}
