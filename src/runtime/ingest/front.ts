// The part of the graph that needs no group. It runs wherever events come in, and leaves messages for fire.
import { asBuffer } from '../../formats/utf8.js';
import { portOf, type Step } from '../../operators/job-graph.js';
import type { Event } from '../../operators/event.js';
import { type EntryBody, packEntry } from '../../state/entry-body.js';
import { DIRECT, type EntryHeader, Inbox, type RecordMark } from '../../state/inbox.js';
import type { Message } from '../../state/messages.js';
import { backOff } from '../../support/concurrency.js';
import type { JobContext } from '../context.js';
import type { Flow, Work } from '../flow.js';

/** More results than this might not be sent before the deadline. Fire can take as long as they need. */
const MOST_RESULTS = 30_000;
const MOST_RESULT_CHARACTERS = 30_000_000;

export async function runFront(flow: Flow): Promise<void> {
  const { graph } = flow.context;
  for (const step of graph.steps) {
    if (!step.keyed && step !== graph.output && flow.queueOf(step).length > 0) await flow.runPlain(step);
  }
}

/** Only a failed handler reports the record's own bytes, and usually the payload is those. */
function forStorage(event: Event, step: Step, port: number): Event {
  const { origin, payload } = event;
  if (!origin?.original) return event;
  const isNeeded =
    portOf({ step, port }).takes === 'records' && asBuffer(origin.original()).toString() !== payload;
  return isNeeded ? event : { ...event, origin: { ...origin, original: undefined } };
}

/** Makes results of what has reached the output, and messages of the rest. `recordOf` takes an order of work. */
export function finishFront(flow: Flow, recordOf: (order: number) => RecordMark): Omit<EntryBody, 'beats'> {
  const { graph } = flow.context;
  const results = flow.queueOf(graph.output);
  const characters = results.reduce((sum, { event }) => sum + event!.payload.length, 0);
  if (results.length <= MOST_RESULTS && characters <= MOST_RESULT_CHARACTERS) flow.collect();
  const waiting: { step: Step; work: Work }[] = [];
  for (const step of graph.steps) for (const work of flow.queueOf(step)) waiting.push({ step, work });
  waiting.sort((a, b) => a.work.order - b.work.order || a.work.port - b.work.port);
  const body = { shared: [] as Message[], keyed: [] as Message[] };
  for (const { step, work } of waiting) {
    const { port, order, event } = work;
    const [sequence, at] = recordOf(order);
    const message = { step: step.id, port, event: forStorage(event!, step, port), at, sequence };
    body[portOf({ step, port }).takes === 'rules' ? 'shared' : 'keyed'].push(message);
  }
  return body;
}

export function sizeOf({
  shared,
  keyed,
}: Omit<EntryBody, 'beats'>): Pick<EntryHeader, 'events' | 'characters'> {
  const characters = shared.concat(keyed).reduce((sum, { event }) => sum + event.payload.length, 0);
  return { events: shared.length + keyed.length, characters };
}

/** For messages that belong to no record. */
export const NO_RECORD: RecordMark = ['', 0];

export function directEntry(body: Omit<EntryBody, 'beats'>, groups: number) {
  const header = { first: NO_RECORD, last: NO_RECORD, highest: [], ...sizeOf(body) };
  return { header, data: packEntry({ ...body, beats: [] }, groups) };
}

/** Hands messages to fire outside any shard's order. */
export async function appendDirect(context: JobContext, body: Omit<EntryBody, 'beats'>): Promise<void> {
  const { header, data } = directEntry(body, context.groups);
  const inbox = new Inbox(context.store, DIRECT);
  for (
    let attempt = 0;
    header.events > 0 && !(await inbox.append(await inbox.head(), header, data));
    attempt++
  ) {
    await backOff(context.services.clock, attempt, 'others keep loading rows');
  }
}
