// Right results can still come too often, too late or at too great a cost. Each bound is a few times the worst seen.
import assert from 'node:assert/strict';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { groupBy } from '../../src/support/lists.js';
import { HARMFUL } from './faults.js';
import { distinct } from './traffic.js';

const KB = 1024;

function atMost(what, value, bound) {
  assert.ok(value <= bound, `${what}: ${Math.round(value)}, and the bound is ${Math.round(bound)}`);
}

/** A fault repeats what was being sent when it struck, and no more. */
function checkRepeats(scenario, results) {
  const { struck } = scenario.world;
  const faults = [...Object.keys(HARMFUL), 'hang', 'upgrade'].reduce(
    (sum, kind) => sum + (struck[kind] ?? 0),
    0,
  );
  const most = Math.max(0, ...Array.from(groupBy(results, ({ id }) => id).values(), ({ length }) => length));
  // While the table is down, ingest can send but never confirm.
  atMost('repeats of one result', most - 1, Math.min(faults, 15) + 30 * (struck.outage ?? 0));
}

/** Reads follow the input and the runs that are made, and never grow with both together. */
function checkCost(scenario) {
  const { job, downstream, usage, producer, peakBytes } = scenario;
  const jobs = downstream ? [job, downstream] : [job];
  const runs = jobs.reduce((sum, { ingest, fire }) => sum + ingest.invocations + fire.invocations, 0);
  const reads = usage.readUnits + usage.bucketGets + usage.bucketBytesRead / (4 * KB);
  const inputUnits = producer.bytes / (4 * KB);
  atMost('read units', reads, 1000 + 100 * runs + 100 * inputUnits);
  atMost('stored bytes at peak', peakBytes, 500 * KB + 10 * producer.bytes);
}

/** With nothing to hold it up, a result is out soon after its events have come and the streams have idled past it. */
function checkDelay(scenario, results) {
  const { spec, events, timeOptions, job, misbehaves, usesDefaults } = scenario;
  if (misbehaves || usesDefaults || job.options.toTable || events.some(({ isFuture }) => isFuture)) return;
  const byName = new Map(events.map((event) => [event.name, event]));
  const reach = { interval: Math.max(spec.upper, -spec.lower), latest: spec.wait, process: 16 * SECOND }[
    spec.kind
  ];
  const { maxOutOfOrder, idleAfter } = timeOptions;
  // At 1,000 a second, a burst takes its time to leave.
  const slack = 20 * SECOND + 2 * (job.deployment.batchingWindowMs ?? 0) + results.length;
  for (const { value, time, sentAt } of distinct(results)) {
    const names = typeof value === 'string' ? value.split(/[ +]/) : [value.counted ?? value.released];
    const cameAt = Math.max(...names.map((name) => byName.get(name)?.putAt ?? 0));
    const dueAt = Math.max(cameAt, time + (reach ?? 0) + maxOutOfOrder);
    // Each event that comes meanwhile makes its shard active again.
    const lastEvent = events.findLast(({ putAt }) => putAt < sentAt).putAt;
    const bound =
      idleAfter +
      maxOutOfOrder +
      slack +
      (scenario.delivery?.delay ?? 0) +
      Math.min(Math.max(0, lastEvent - dueAt), MINUTE);
    atMost(`the delay of ${JSON.stringify(value)}`, sentAt - dueAt, bound);
  }
}

export function checkBounds(scenario, results) {
  checkRepeats(scenario, results);
  checkCost(scenario);
  if (scenario.isCalm && !scenario.hasSkippedProbes) checkDelay(scenario, results);
}

/** Two weeks on, all that is left is side outputs, rows, the handlers' own state and a little bookkeeping. */
export async function checkAged(scenario) {
  const { job, events, spec, upgrades } = scenario;
  const sent = job.results.length;
  await scenario.age();
  assert.equal(job.results.length, sent, 'results came weeks later');
  assert.equal(job.counters.LostState ?? 0, 0, 'state was lost while the job was quiet');
  for (const name of await job.sideOutputs.names()) {
    for await (const { cursor } of job.sideOutputs.read(name)) await job.sideOutputs.remove(name, cursor);
  }
  const rows = ['asOf', 'latest'].includes(spec.kind) ? events.filter(({ side }) => side === 'right') : [];
  const keys = new Set(events.map(({ key }) => key)).size;
  const kept = 300 * keys + rows.reduce((sum, { bulk = '' }) => sum + bulk.length + 300, 0);
  if (!upgrades) atMost('stored bytes after two weeks', job.storedBytes, 100 * KB + kept);
}
