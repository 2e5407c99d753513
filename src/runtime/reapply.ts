// Gives rejected matches and events to the step that failed on them, as it is today.
import { privateKey } from '../job/key.js';
import type { RejectedRecord } from '../job/side-records.js';
import type { Event, Origin } from '../operators/event.js';
import type { Step } from '../operators/job-graph.js';
import type { JobContext } from './context.js';
import type { Deadline } from './deadline.js';
import { Flow } from './flow.js';
import { appendDirect, finishFront, firstResults, runFront } from './ingest/front.js';
import { positionOf, rejection } from './side-records.js';
import { awaitUpgrade } from './upgrade/upgrade.js';
import type { Waker } from './waker.js';

const originalOf = ({ data }: RejectedRecord) =>
  data === undefined ? undefined : Buffer.from(data, 'base64');

/** So that a record which fails again still says where it came from. */
function originOf(record: RejectedRecord): Origin {
  const original = originalOf(record);
  const { shardId = '', sequenceNumber = '', index = 0, file, line } = positionOf(record);
  const position = { shardId, sequenceNumber, index, file, line };
  return {
    ...position,
    source: record.source,
    arrival: 0,
    nameOf: () => record.id,
    original: original && (() => original),
  };
}

function reapplyMatch(record: RejectedRecord, step: Step, flow: Flow): void {
  const { id = record.id, key: shownKey, storedKey, time, window, left, right } = record.match!;
  const key = storedKey ?? shownKey ?? privateKey(id);
  const origin = record.shardId === undefined ? undefined : originOf(record);
  const eventOf = (payload: string): Event => ({ key, time, ref: '', payload, origin });
  const sideOf = (stored: typeof left) =>
    typeof stored === 'string' ? eventOf(stored) : stored?.map(eventOf);
  step.operator.matching!.emit(
    { id, key, time, window, left: sideOf(left), right: sideOf(right) },
    flow.outputOf(step),
  );
}

export async function reapply(
  context: JobContext,
  waker: Waker,
  records: readonly RejectedRecord[],
  deadline: Deadline,
): Promise<void> {
  if (!(await awaitUpgrade(context, waker, [], deadline)))
    throw new Error('The job is being upgraded. Try again later');
  const { graph } = context;
  const flow = new Flow(context, { collects: firstResults(), mustStop: () => deadline.isPastHalfway() });
  context.expireRows();
  for (const record of records) {
    // Format 1 had one step, and did not name it.
    const step = graph.step(record.step ?? context.upgrade?.step ?? '');
    if (step?.operator.matching && record.match) reapplyMatch(record, step, flow);
    else if (step && record.event) {
      const { input, ...event } = record.event;
      const id = event.id ?? `${event.time}:${event.ref}`;
      flow.queueOf(step).push({ port: input, order: 0, event: { ...event, id, origin: originOf(record) } });
    } else {
      const reason = `the job no longer has the step ${record.step}, which had failed with: ${record.reason}`;
      flow.aside(
        rejection(
          { ...record, step: undefined, event: undefined, match: undefined, stage: 'state', reason },
          originalOf(record),
        ),
      );
    }
  }
  await runFront(flow);
  const body = finishFront(flow, () => ({ sequence: '', at: 0 }));
  await context.sender.send(flow.outgoing);
  await appendDirect(context, body);
  flow.report();
  if (body.keyed.length > 0) await waker.notify();
}
