// Runs a random pipeline in the simulator, under faults, and holds it to the oracle.
import assert from 'node:assert/strict';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { CURRENT } from '../sim/engines.js';
import { HARMFUL, HARMLESS } from '../sim/faults.js';
import { distinct } from '../sim/traffic.js';
import { EPOCH, World } from '../sim/world.js';
import { jobOf } from './build.js';
import { linesOf } from './oracle.js';
import { EARLY_ROWS, RandomPipeline } from './random-pipeline.js';

/** Events begin once a lookup is sure to see the early rows. */
const SCALE = { start: EPOCH + 130 * SECOND, span: 40, unit: SECOND, wait: 2 * MINUTE };
const TIME_OPTIONS = { maxOutOfOrder: 3 * SECOND, idleAfter: 10 * SECOND };
const MOST_DELAY = 2500;
const GROUPS = [1, 2, 1, 3, 4];
const LONGEST_DRAIN = 40 * MINUTE;

class PipelineScenario {
  constructor(seed) {
    const world = (this.world = new World(seed));
    const { chance, next, pick, int } = world.random;
    this.pipeline = new RandomPipeline(world.random, SCALE);
    this.isFaultless = chance(0.25);
    for (const [fault, most] of Object.entries({ ...HARMLESS, ...(!this.isFaultless && HARMFUL) })) {
      if (chance(0.65)) world.faults[fault] = most * (0.2 + 0.8 * next());
    }
    world.latency = pick(5, 30, 200);
    this.groups = GROUPS[seed % GROUPS.length];
    this.job = world.deploy(jobOf(this.pipeline.steps, TIME_OPTIONS), {
      engine: CURRENT,
      groups: this.groups,
      shards: int(1, 2),
      bucket: chance(0.6),
      cacheBytes: pick(300e6, 300e6, 6000, 500),
      workPerCheck: pick(0, 0, 0, 2500),
    });
  }

  get events() {
    return this.pipeline.traffic;
  }

  async play() {
    const { world, job, pipeline } = this;
    const { int } = world.random;
    for (const { input, record } of pipeline.traffic) {
      const putAt = input === EARLY_ROWS ? world.now : record.t + int(0, MOST_DELAY);
      const partitionKey = String(int(0, 99));
      world.scheduler.after(putAt - world.now, () => job.put(input, record, { partitionKey }));
    }
    const troubles = int(0, 3);
    for (let count = 0; count < troubles; count++)
      world.scheduler.after(SCALE.start - world.now + int(-5, 60) * SECOND, () => this.#trouble());
    await world.run(SCALE.start - world.now + 3 * MINUTE);
    world.faults = {};
    const { length } = pipeline.expected;
    for (const end = world.now + LONGEST_DRAIN; world.now < end && distinct(job.results).length < length;)
      await world.run(MINUTE);
    // Long enough for a result that should not come, or a repeat, to come.
    await world.run(6 * MINUTE);
  }

  #trouble() {
    const { world, job } = this;
    const { pick, int } = world.random;
    const input = pick(...Object.keys(job.inputs));
    const trouble = pick('stall', 'reshard', 'regroup', this.isFaultless ? 'redeploy' : 'outage');
    world.note(trouble);
    if (trouble === 'stall') job.pause(input);
    if (trouble === 'reshard') job.inputs[input].split(pick(...job.inputs[input].open));
    if (trouble === 'regroup') job.redeploy(job.job, { groups: pick(...GROUPS) });
    if (trouble === 'redeploy') job.redeploy(job.job);
    if (trouble === 'outage') world.down.add(pick('table', 'bucket', 'sink', 'streams', 'queue'));
    world.scheduler.after(int(5, 90) * SECOND, () => (job.resume(), world.down.clear()));
  }

  async check() {
    const { job, pipeline, isFaultless } = this;
    assert.ifError(job.errors[0]);
    assert.ok(job.isCaughtUp, 'a shard is stuck');
    assert.deepEqual(await job.sideOutput('rejected'), []);
    assert.deepEqual(await job.sideOutput('late'), []);
    const { results } = job;
    const firsts = new Map(distinct(results).map((result) => [result.id, result]));
    if (isFaultless) assert.equal(results.length, firsts.size, 'repeated with no fault');
    for (const result of results)
      assert.deepEqual(linesOf([result]), linesOf([firsts.get(result.id)]), 'one id, two results');
    assert.deepEqual(linesOf([...firsts.values()]), pipeline.expected);
  }
}

/** Plays one seed and checks it. A failure says how to replay it. */
export async function simulatePipeline(seed) {
  const scenario = new PipelineScenario(seed);
  try {
    await scenario.play();
    await scenario.check();
  } catch (cause) {
    const replay = `npm run soak -- --pipelines --from ${seed} --seeds 1`;
    throw new Error(
      `Pipeline ${seed} failed; replay it with "${replay}"\n${cause.message}\n${scenario.pipeline}`,
      { cause },
    );
  }
  return scenario;
}
