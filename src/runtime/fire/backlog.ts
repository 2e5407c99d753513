// What steps had no time or room for, as a commit carries it. A group takes nothing new while it has any.
import type { Reader } from '../../state/entry-body.js';
import { type Message, packMessages, unpackMessages } from '../../state/messages.js';
import { joinSections, NO_BYTES, pack, splitSections, unpack } from '../../state/packing.js';
import type { Work } from '../flow.js';
import type { Tick } from '../time/timekeeper.js';

export interface Waiting {
  readonly step: string;
  readonly work: Work;
}

type StoredTick = [step: string, port: number, order: number, tick: Tick];

export function packBacklog(backlog: readonly Waiting[]): Uint8Array {
  if (backlog.length === 0) return NO_BYTES;
  const messages: Message[] = [];
  const ticks: StoredTick[] = [];
  for (const { step, work } of backlog) {
    const { port, order, event, tick } = work;
    if (tick) ticks.push([step, port, order, tick]);
    else messages.push({ step, port, event, at: order, sequence: event.origin?.sequenceNumber ?? '' });
  }
  return joinSections([packMessages(messages), pack(ticks)]);
}

/** Events come first, so that of an event and a tick at one place the event is still the earlier. */
export function unpackBacklog(data: Uint8Array, namerOf: Reader['namerOf']): Waiting[] {
  if (data.length === 0) return [];
  const [messages, ticks] = splitSections(data);
  return [
    ...unpackMessages(messages!, namerOf).map(({ step, port, at, event }) => ({
      step,
      work: { port, order: at, event },
    })),
    ...unpack<StoredTick[]>(ticks!).value.map(([step, port, order, tick]) => ({
      step,
      work: { port, order, tick },
    })),
  ];
}
