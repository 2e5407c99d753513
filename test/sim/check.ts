// The promises, judged from outside once a scenario has played.
import assert from 'node:assert/strict';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { groupBy } from '../../src/support/lists.js';
import { linesOf } from '../support/jobs.js';
import { expectedByKey, sameKey, standingRow } from '../support/oracle.js';
import { checkAged, checkBounds } from './bounds.js';
import { Scenario } from './scenario.js';
import { distinct } from './traffic.js';

/** How far from the order of arrival `process()` may see records. */
const ORDER_SLACK = 10 * SECOND;
/** A lookup never misses a row that came this long before its event. */
const ROW_SLACK = 2 * MINUTE;

const namesOf = (events) => events.map(({ name }) => name).sort();
const withoutNoise = (results) =>
  results.map((result) =>
    typeof result.value === 'string' ? { ...result, value: result.value.split('|')[0] } : result,
  );

/** Repeats must agree with the first, and there must be none without a fault. */
function once(records, { isFaultless, upgrades }, mayDiffer = false) {
  const first = new Map();
  for (const record of records) {
    const earlier = first.get(record.id);
    if (!earlier) first.set(record.id, record);
    else if (isFaultless && !upgrades)
      assert.fail(`repeated with no fault: ${JSON.stringify(record.value ?? record.reason).slice(0, 200)}`);
    else if (!mayDiffer)
      assert.deepEqual([record.time, record.value], [earlier.time, earlier.value], 'one id, two results');
  }
  return [...first.values()];
}

function checkTimeJoin(scenario, events, results, late) {
  const lateNames = new Set(late.filter(({ value }) => !value.isCopy).map(({ value }) => value.name));
  for (const { value, time, watermark } of late) {
    assert.ok(time <= watermark, `${value.name} is late, but ahead of the watermark`);
    assert.ok(!value.isOrderly || value.isCopy, `${value.name} kept within maxOutOfOrder, and is late`);
  }
  const accepted = events.filter(({ name }) => !lateNames.has(name));
  assert.deepEqual(linesOf(once(results, scenario)), expectedByKey(scenario.spec, accepted));
}

/** Whether `row` was sure to be seen by an event that was put at `time`. */
function isSettled({ job, upgradedAt }, row, time) {
  if (row.isLoaded || job.acknowledged.get(row.record) < time) return true;
  return time > upgradedAt && row.putAt < time - ROW_SLACK;
}

/** Which row an event sees depends on a race, but not on rows that were settled before the event was put. */
function checkLatest(scenario, events, results, unmatched) {
  const { spec, isFaultless, upgrades, hasIds } = scenario;
  const misses = unmatched.map((record) => ({ ...record, value: `${record.value.name} -` }));
  const answers = spec.type === 'left' ? results : [...results, ...misses];
  const isPlain = !spec.wait && !hasIds;
  once(misses, scenario);
  const firsts = once(answers, scenario, isPlain);
  for (const left of events.filter(({ side }) => side === 'left')) {
    const isOwn = ({ value }) => value.startsWith(`${left.name} `);
    const count = firsts.filter(isOwn).length;
    // In a plain inner join, a retry may match what first went out as a miss.
    const mayHaveTwo = isPlain && spec.type === 'inner' && (!isFaultless || upgrades);
    assert.ok(count === 1 || (count === 2 && mayHaveTwo), `${left.name} has ${count} answers`);
    const rows = events.filter((row) => row.side === 'right' && sameKey(left, row));
    const settled = rows.filter((row) => isSettled(scenario, row, left.putAt));
    for (const { value, sentAt } of answers.filter(isOwn)) {
      const racing = rows.filter((row) => !settled.includes(row) && row.putAt <= sentAt + 2000);
      const possible = [settled, ...racing.map((row) => [...settled, row])].map(
        (seen) => standingRow(seen)?.name ?? '-',
      );
      assert.ok(possible.includes(value.split(' ')[1]), `${value}, but only ${possible} could be seen`);
    }
  }
}

function checkRule({ producer: { rules }, upgradedAt }, event, { rule }) {
  const oldest = rules.findLastIndex(({ putAt }) => putAt < event.putAt - ROW_SLACK);
  const seen = rules.findIndex(({ name }) => name === rule);
  assert.ok(
    event.putAt <= upgradedAt || seen >= oldest,
    `${event.name} saw ${rule}, not ${rules[oldest]?.name}`,
  );
}

function checkProcess(scenario, events, results) {
  const values = once(results, scenario).map(({ value }) => value);
  assert.deepEqual(values.flatMap(({ counted }) => counted ?? []).sort(), namesOf(events));
  assert.deepEqual(values.flatMap(({ released }) => released ?? []).sort(), namesOf(events));
  const calls = new Map(values.map((value) => [value.counted, value]));
  for (const [key, own] of groupBy(events, ({ key }) => key)) {
    const inTurn = own.toSorted((a, b) => calls.get(a.name).count - calls.get(b.name).count);
    assert.deepEqual(
      inTurn.map(({ name }) => calls.get(name).count),
      inTurn.map((_, at) => at + 1),
      `key ${key} did not take turns`,
    );
    let latest;
    // The release kept no order between shards, and a redriven event arrives anew.
    for (const event of inTurn.filter(({ putAt, fails }) => putAt > scenario.upgradedAt && !fails)) {
      assert.ok(!(latest?.putAt > event.putAt + ORDER_SLACK), `${latest?.name} came before ${event.name}`);
      if (!(latest?.putAt > event.putAt)) latest = event;
      if (scenario.spec.hasRules) checkRule(scenario, event, calls.get(event.name));
    }
  }
}

/** Only what was made to fail is rejected, and nothing is rejected again after its fix. */
function checkRejected({ events, producer, redriven, spec }, rejected) {
  const textOf = ({ data }) => Buffer.from(data, 'base64').toString();
  const [undecoded, others] = [true, false].map((is) =>
    rejected.filter(({ stage }) => (stage === 'decode') === is),
  );
  const hung = undecoded.map(textOf).filter((text) => !text.startsWith('{"broken"'));
  assert.equal(undecoded.length - hung.length, producer.garbage);
  assert.deepEqual(
    namesOf(hung.map((text) => JSON.parse(text))),
    namesOf(events.filter(({ fails }) => fails === 'hangInDecoder')),
  );
  for (const record of others) {
    const shown = JSON.stringify(record.match ?? (record.data && textOf(record)));
    assert.ok(shown?.includes('fails'), `${record.stage} rejected an innocent: ${record.reason}`);
    assert.ok(redriven.has(record.id), `rejected after the fix: ${record.reason}`);
  }
  if (spec.kind === 'process')
    assert.equal(others.length, events.filter(({ fails }) => fails === 'throw' || fails === 'hang').length);
}

/** Each result reaches the second job once, and in time. A repeat may be late. */
async function checkDownstream({ job, downstream }) {
  assert.ifError(downstream.errors[0]);
  assert.deepEqual(await downstream.sideOutput('rejected'), []);
  const textsOf = (results) => distinct(results).map(({ value }) => JSON.stringify(value));
  const [sent, passed] = [textsOf(job.results), textsOf(downstream.results)];
  assert.equal(passed.length, sent.length, 'the second job did not take each result once');
  const everSent = new Set(job.results.map(({ value }) => JSON.stringify(value)));
  assert.deepEqual(
    passed.filter((text) => !everSent.has(text)),
    [],
  );
}

async function check(scenario) {
  const { job, spec } = scenario;
  // Old functions are stopped by refusing the new format.
  const error = job.errors.find(({ message }) => !(scenario.upgrades && message.includes('reads version 1')));
  if (error) throw error;
  assert.ok(job.isCaughtUp, 'a shard is stuck');
  const late = once(await job.sideOutput('late'), scenario);
  checkRejected(scenario, once(await job.sideOutput('rejected'), scenario));
  const events = scenario.events.filter(({ fails }) => fails !== 'hangInDecoder');
  const results = withoutNoise(job.results);
  if (spec.kind === 'process') checkProcess(scenario, events, results);
  else if (spec.kind === 'latest') checkLatest(scenario, events, results, await job.sideOutput('unmatched'));
  else checkTimeJoin(scenario, events, results, late);
  if (scenario.downstream) await checkDownstream(scenario);
  checkBounds(scenario, results);
}

/** Plays one seed and checks it. A failure says how to replay it. */
export async function simulate(seed, release = undefined) {
  const scenario = new Scenario(seed, release);
  try {
    await scenario.play();
    await check(scenario);
    if (scenario.world.random.chance(0.15)) await checkAged(scenario);
  } catch (cause) {
    const { kind, type = '', layout = '' } = scenario.spec;
    throw new Error(
      `Seed ${seed} (${kind} ${type} ${layout}) failed; replay it with "npm run soak -- --from ${seed} --seeds 1"\n${cause.message}`,
      { cause },
    );
  }
  return scenario;
}
