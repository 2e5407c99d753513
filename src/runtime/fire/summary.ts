// How a group is doing, for `status` and for the jobs that read its results.
import { MINUTE } from '../../job/duration.js';
import { NEVER, START } from '../../operators/event.js';
import { isKeptEvent } from '../../operators/key-state.js';
import { groupName } from '../../state/commits.js';
import { Document } from '../../state/document.js';
import { jobClockOf } from '../../state/job-clock.js';
import { type GroupNote, groupNoteOf, type GroupSummary, type StepSummary } from '../../state/lease.js';
import type { JobContext } from '../context.js';
import type { GroupState } from './group-state.js';
import type { StepState } from './step-state.js';

/** More keys than this are counted only now and then. */
const FEW_KEYS = 2000;
const COUNT_EVERY = 5 * MINUTE;

function count(own: StepState): Pick<StepSummary, 'keys' | 'storedEvents' | 'keysWithTimers'> {
  const counts = { keys: own.keys.states.size, storedEvents: 0, keysWithTimers: 0 };
  for (const state of own.keys.states.values()) {
    const settled = own.settled(state);
    state.forEach((name, _, expiresAt) => {
      if (expiresAt > settled && isKeptEvent(name)) counts.storedEvents++;
    });
    if (state.hasTimers) counts.keysWithTimers++;
  }
  return counts;
}

/** `state` must be as committed. */
export function summarize(
  context: JobContext,
  state: GroupState,
  before: GroupSummary | undefined,
): GroupSummary {
  const { graph, services } = context;
  const checkedAt = services.clock.now();
  const isRecent = Math.floor(checkedAt / COUNT_EVERY) === Math.floor((before?.checkedAt ?? 0) / COUNT_EVERY);
  const states = state.stepStates();
  const steps = graph.steps.flatMap((step): StepSummary[] => {
    const own = states.get(step);
    const backlog = state.backlog
      .filter((waiting) => waiting.step === step.id && waiting.work.event)
      .reduce((sum, { work }) => sum + (work.event!.change?.dependants ?? 1), 0);
    if (!own && backlog === 0) return [];
    const known = before?.steps.find(({ id }) => id === step.id);
    const counts = own && (known && isRecent && own.keys.states.size > FEW_KEYS ? known : count(own));
    return [
      {
        id: step.id,
        watermark: state.progressOf(step).watermark,
        nextEventTime: own?.next('event')?.time ?? NEVER,
        nextProcessingTime: own?.next('processing')?.time ?? NEVER,
        backlog,
        keys: counts?.keys ?? 0,
        storedEvents: counts?.storedEvents ?? 0,
        keysWithTimers: counts?.keysWithTimers ?? 0,
      },
    ];
  });
  const { rows, output, sent } = state.unsent;
  const unsent = rows.length + output.length - sent;
  const reached = state.progressOf(graph.output).watermark;
  const watermark = Math.max(reached, ...steps.map((step) => step.watermark));
  return { checkedAt, watermark, settled: unsent > 0 ? (before?.settled ?? START) : reached, unsent, steps };
}

/** The first group does this for all. */
export async function publishClock(
  { store }: JobContext,
  { place }: GroupState,
  own: GroupSummary,
): Promise<void> {
  const others = Array.from({ length: place.groups - 1 }, (_, at) =>
    groupNoteOf(store, groupName(place.epoch, at + 1)),
  );
  const notes = await Document.readAll<GroupNote[]>(store, others);
  const summaries = [own, ...notes.map(({ value }) => value.summary)];
  const lowest = (name: 'watermark' | 'settled') =>
    Math.min(...summaries.map((summary) => summary?.[name] ?? START));
  await jobClockOf(store).update((clock) =>
    lowest('settled') > clock.settled
      ? { watermark: lowest('watermark'), settled: lowest('settled'), due: NEVER }
      : clock,
  );
}
