// Takes over a table from format 1, under traffic.
//
// 1. The items that old functions read first are rewritten in this format, which they refuse. That stops new
//    invocations of old code, and stops those under way from confirming anything.
// 2. Ingest waits, while fire waits for those under way to end.
// 3. Fire imports the old logs and timers. Cells and rows are read where they lie.
import { MINUTE, SECOND } from '../../job/duration.js';
import { START } from '../../operators/event.js';
import { Document } from '../../state/document.js';
import { type ShardNote, shardNoteOf } from '../../state/inbox.js';
import { jobClockOf } from '../../state/job-clock.js';
import { Lease, Superseded } from '../../state/lease.js';
import { manifestOf, type OldShardTime, type Upgrade } from '../../state/manifest.js';
import { inParallel } from '../../support/concurrency.js';
import type { JobContext } from '../context.js';
import type { Deadline } from '../deadline.js';
import type { InboxView } from '../time/timekeeper.js';
import { Survey } from '../time/survey.js';
import type { Waker } from '../waker.js';
import { Import } from './import.js';

/** Format 1's ingest function timed out after five minutes. */
const OLD_INVOCATIONS_END = 6 * MINUTE;
/** How far its timer indexes are assumed to lag, and a write that it has sent to trail its invocation. */
const SETTLES_WITHIN = 10 * SECOND;
const POLL = 2 * SECOND;

async function isPending(context: JobContext): Promise<boolean> {
  if (!context.upgrade || context.upgrade.done) return false;
  context.upgrade = (await manifestOf(context.store).read()).value.upgrade;
  return !context.upgrade!.done;
}

/** For ingest. Returns false if time ran out first. */
export async function awaitUpgrade(
  context: JobContext,
  waker: Waker,
  shards: readonly string[],
  deadline: Deadline,
) {
  if (!(await isPending(context))) return true;
  // Lambda gives a shard to one invocation at a time.
  for (const shard of shards) {
    await shardNoteOf(context.store, shard).update((note) =>
      note.isTakenOver ? note : { ...note, isTakenOver: true },
    );
  }
  while (await isPending(context)) {
    if (deadline.isPastHalfway()) return false;
    await waker.notify();
    await context.services.clock.sleep(POLL);
  }
  return true;
}

/** For fire. Returns false if the upgrade is not yet done. */
export async function runUpgrade(context: JobContext, deadline: Deadline): Promise<boolean> {
  if (!(await isPending(context))) return true;
  const lease = await Lease.take(context.store, 'upgrade');
  if (!lease) return false;
  try {
    const upgrade = context.upgrade!;
    const shards = await fenceOff(context, upgrade, lease, deadline);
    if (!shards) return false;
    const { watermark } = (await jobClockOf(context.store).read()).value;
    const done = { at: context.services.clock.now(), watermark: Math.max(START, watermark), ...shards };
    if (!(await new Import(context, { ...upgrade, done }).run(lease, deadline))) return false;
    const { value } = await manifestOf(context.store).update((manifest) =>
      manifest.upgrade!.done ? manifest : { ...manifest, upgrade: { ...upgrade, done } },
    );
    context.upgrade = value.upgrade;
    return true;
  } catch (error) {
    if (error instanceof Superseded) return false;
    throw error;
  } finally {
    await lease.release().catch(() => {});
  }
}

/** Returns how far each shard had got, once no old function can be running, or undefined if time ran out. */
async function fenceOff(context: JobContext, { shape }: Upgrade, lease: Lease, deadline: Deadline) {
  const { store, services } = context;
  const { clock } = services;
  const rewrite = async <T extends object>(document: Document<T>) =>
    (await document.update((value) => ({ ...value }))).value;
  const survey = new Survey(context, false);
  await survey.begin();
  const old = await rewrite(new Document<{ shards?: object }>(store, 'survey', {}));
  const shards = [...new Set([...survey.shards, ...Object.keys(old.shards ?? {})])];
  const confirmed: Record<string, string> = {};
  const times: Record<string, OldShardTime> = {};
  await inParallel(shards, 16, async (shard) => {
    const note: ShardNote & OldShardTime = await rewrite(shardNoteOf(store, shard));
    const { sequence, highest, activeAt, earliestFuture } = note;
    if (sequence === undefined) return;
    confirmed[shard] = sequence;
    times[shard] = { highest, activeAt, earliestFuture };
  });
  let firesEnd = 0;
  await inParallel([...Array(Number(shape.groups)).keys()], 16, async (group) => {
    const { until } = await rewrite(new Document(store, `lease#${group}`, { until: 0 }));
    firesEnd = Math.max(firesEnd, until);
  });
  const fence = new Document<{ at?: number; quietAt?: number }>(store, 'fence', {});
  let known = await fence.update((value) => (value.at === undefined ? { at: clock.now() } : value));
  const views = survey.shards.map((shard) => viewOf(shard, confirmed[shard], known.value.at!));
  while (clock.now() < (known.value.quietAt ?? Infinity) + SETTLES_WITHIN) {
    if (deadline.isNear()) return undefined;
    await lease.keep();
    const isQuiet = async () =>
      clock.now() > known.value.at! + OLD_INVOCATIONS_END ||
      (clock.now() > firesEnd && (await ingestsHaveEnded(context, survey, views, known.value.at!)));
    if (known.value.quietAt === undefined && (await isQuiet())) {
      known = await fence.update((value) => ({ quietAt: clock.now(), ...value }), known);
    }
    await clock.sleep(POLL);
  }
  return { confirmed, times };
}

function viewOf(shard: string, sequence: string | undefined, fencedAt: number): InboxView {
  // Any arrival will do that is before the fence, since the shard is probed from the record itself.
  const last = sequence === undefined ? undefined : ([sequence, fencedAt - 1] as const);
  return { shard, last, writtenAt: undefined, pending: [], isAllListed: true, pendingBeats: undefined };
}

/** An old invocation can be at work on a shard only if it had unconfirmed records when it was fenced off. */
async function ingestsHaveEnded(
  context: JobContext,
  survey: Survey,
  views: readonly InboxView[],
  fencedAt: number,
) {
  await survey.update(views);
  const suspects = views.filter((view) => survey.finding(view).through < fencedAt);
  const notes = await Document.readAll(
    context.store,
    suspects.map(({ shard }) => shardNoteOf(context.store, shard)),
  );
  return notes.every(({ value }) => value.isTakenOver);
}
