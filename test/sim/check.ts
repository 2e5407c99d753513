// The promises, judged from outside once a scenario has played.
import assert from 'node:assert/strict';
import { linesOf } from '../support/jobs.js';
import { expectedOf, sameKey, standingRow } from '../support/oracle.js';
import { Scenario } from './scenario.js';

/** Repeats must agree with the first, and there must be none without a fault. */
function once(records, { isFaultless }, mayDiffer = false) {
  const first = new Map();
  for (const record of records) {
    const earlier = first.get(record.id);
    if (!earlier) first.set(record.id, record);
    else if (isFaultless)
      assert.fail(`repeated with no fault: ${JSON.stringify(record.value ?? record.reason)}`);
    else if (!mayDiffer)
      assert.deepEqual([record.time, record.value], [earlier.time, earlier.value], 'one id, two results');
  }
  return [...first.values()];
}

function checkTimeJoin(scenario, results, late) {
  const lateNames = new Set(late.filter(({ value }) => !value.isCopy).map(({ value }) => value.name));
  for (const { value, watermark } of late) {
    assert.ok(value.t <= watermark, `${value.name} is late, but ahead of the watermark`);
    assert.ok(!value.isOrderly || value.isCopy, `${value.name} kept within maxOutOfOrder, and is late`);
  }
  const accepted = scenario.events.filter(({ name }) => !lateNames.has(name));
  assert.deepEqual(linesOf(once(results, scenario)), expectedOf(scenario.spec, accepted).lines);
}

/** Which row an event sees depends on a race, but not on rows that were stored before the event was put. */
function checkLatest(scenario, results, unmatched) {
  const { spec, events, job } = scenario;
  const misses = unmatched.map((record) => ({ ...record, value: `${record.value.name} -` }));
  const answers = spec.type === 'left' ? results : [...results, ...misses];
  const isPlain = !spec.wait && !scenario.hasIds;
  once(misses, scenario);
  const firsts = once(answers, scenario, isPlain);
  for (const left of events.filter(({ side }) => side === 'left')) {
    const isOwn = ({ value }) => value.startsWith(`${left.name} `);
    const count = firsts.filter(isOwn).length;
    // In a plain inner join, a retry may match what first went out as a miss.
    assert.ok(
      count === 1 || (count === 2 && isPlain && spec.type === 'inner' && !scenario.isFaultless),
      `${left.name} has ${count} answers`,
    );
    const rows = events.filter((row) => row.side === 'right' && sameKey(left, row));
    const stored = rows.filter(({ record }) => job.acknowledged.get(record) < left.putAt);
    for (const { value, sentAt } of answers.filter(isOwn)) {
      const racing = rows.filter((row) => !stored.includes(row) && row.putAt <= sentAt + 2000);
      const possible = [stored, ...racing.map((row) => [...stored, row])].map(
        (seen) => standingRow(seen)?.name ?? '-',
      );
      assert.ok(possible.includes(value.split(' ')[1]), `${value}, but only ${possible} could be seen`);
    }
  }
}

function checkProcess(scenario, results) {
  const values = once(results, scenario).map(({ value }) => value);
  const good = scenario.events.filter(({ poison }) => !poison);
  const names = good.map(({ name }) => name).sort();
  assert.deepEqual(values.flatMap(({ counted }) => counted ?? []).sort(), names);
  assert.deepEqual(values.flatMap(({ released }) => released ?? []).sort(), names);
  for (const key of new Set(good.map(({ key }) => key))) {
    const counts = good
      .filter((event) => event.key === key)
      .map(({ name }) => values.find(({ counted }) => counted === name).count);
    assert.deepEqual(
      counts.toSorted((a, b) => a - b),
      counts.map((_, at) => at + 1),
      `key ${key} did not take turns`,
    );
  }
}

async function check(scenario) {
  const { job, spec, events } = scenario;
  if (job.errors.length > 0) throw job.errors[0];
  assert.ok(job.isCaughtUp, 'a shard is stuck');
  const [late, rejected] = [
    once(await job.sideOutput('late'), scenario),
    once(await job.sideOutput('rejected'), scenario),
  ];
  const ofStage = (stage) => rejected.filter((record) => record.stage === stage);
  assert.deepEqual(
    rejected.filter(({ stage }) => stage !== 'decode' && stage !== 'process').map(({ reason }) => reason),
    [],
  );
  assert.equal(ofStage('decode').length, scenario.garbage);
  const poisoned = ofStage('process').map(({ data }) => JSON.parse(Buffer.from(data, 'base64')));
  const namesOf = (list) => list.map(({ name }) => name).sort();
  assert.deepEqual(
    namesOf(poisoned.filter(({ isCopy }) => !isCopy)),
    namesOf(events.filter(({ poison }) => poison)),
  );
  if (spec.kind === 'process') checkProcess(scenario, job.results);
  else if (spec.kind === 'latest') checkLatest(scenario, job.results, await job.sideOutput('unmatched'));
  else checkTimeJoin(scenario, job.results, late);
}

/** Plays one seed and checks it. A failure says how to replay it. */
export async function simulate(seed) {
  const scenario = new Scenario(seed);
  try {
    await scenario.play();
    await check(scenario);
  } catch (cause) {
    const { kind, type = '', layout = '' } = scenario.spec;
    throw new Error(
      `Seed ${seed} (${kind} ${type} ${layout}) failed; replay it with "npm run soak -- --from ${seed} --seeds 1"\n${cause.message}`,
      { cause },
    );
  }
  return scenario;
}
