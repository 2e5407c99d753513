// The part of the graph that needs no group. It runs wherever events come in, and leaves messages for fire.
import { asBuffer } from '../../formats/utf8.js';
import type { Event } from '../../operators/event.js';
import type { Port } from '../../operators/operator.js';
import { type EntryBody, packEntry } from '../../state/entry-body.js';
import { DIRECT, type EntryHeader, Inbox, type RecordMark } from '../../state/inbox.js';
import type { Message } from '../../state/messages.js';
import { backOff } from '../../support/concurrency.js';
import type { JobContext } from '../context.js';
import type { Flow } from '../flow.js';
import type { RecordPlace } from '../time/timekeeper.js';

type OrderedMessage = Message & { readonly order: number };

/** More results than this might not be sent before the deadline. Fire can take as long as they need. */
const MOST_RESULTS = 30_000;
const MOST_RESULT_CHARACTERS = 30_000_000;

/** For a flow's `collects`. */
export function firstResults(): (event: Event) => boolean {
  let [results, characters] = [0, 0];
  return ({ payload }) =>
    ++results <= MOST_RESULTS && (characters += payload.length) <= MOST_RESULT_CHARACTERS;
}

export async function runFront(flow: Flow): Promise<void> {
  const { graph } = flow.context;
  for (const step of graph.steps) {
    if (!step.keyed && step !== graph.output && flow.queueOf(step).length > 0) await flow.runPlain(step);
  }
}

/** Only a failed handler reports the record's own bytes, and usually the payload is those. */
function forStorage(event: Event, takes: Port['takes']): Event {
  const { origin, payload } = event;
  if (!origin?.original) return event;
  const isNeeded = takes === 'records' && asBuffer(origin.original()).toString() !== payload;
  return isNeeded ? event : { ...event, origin: { ...origin, original: undefined } };
}

/** Makes messages of what is left in the queues. `recordOf` takes an order of work. */
export function finishFront(flow: Flow, recordOf: (order: number) => RecordPlace): Omit<EntryBody, 'beats'> {
  const body = { shared: [] as OrderedMessage[], keyed: [] as OrderedMessage[] };
  for (const step of flow.context.graph.steps) {
    for (const { port, order, event } of flow.queueOf(step)) {
      const { takes } = step.operator.ports[port]!;
      const { sequence, at } = recordOf(order);
      const message = { step: step.id, port, event: forStorage(event!, takes), at, sequence, order };
      (takes === 'rules' ? body.shared : body.keyed).push(message);
    }
  }
  for (const messages of Object.values(body)) messages.sort((a, b) => a.order - b.order || a.port - b.port);
  return body;
}

export function sizeOf({
  shared,
  keyed,
}: Omit<EntryBody, 'beats'>): Pick<EntryHeader, 'events' | 'characters'> {
  let characters = 0;
  for (const messages of [shared, keyed])
    for (const { event } of messages) characters += event.payload.length;
  return { events: shared.length + keyed.length, characters };
}

/** For messages that belong to no record. */
const NO_RECORD: RecordMark = ['', 0];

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
