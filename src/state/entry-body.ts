// What is in an entry: beats, from which time is told, and messages, cut by group.
import type { Namer } from '../support/digest.js';
import { groupOf, holdsKey, rangeOf } from './key-hash.js';
import { type Message, packMessages, sectionsFor, unpackMessages } from './messages.js';
import { joinSections, pack, splitSections, unpack } from './packing.js';

/** How many events fell in each bucket of milliseconds. */
export type Histogram = Record<number, number>;

/** What one source's events said of time, in up to a second of a shard. Every group hears it. */
export interface Beat {
  /** Which of the input's sources. */
  readonly source: number;
  /** The first and the last arrival. */
  readonly from: number;
  to: number;
  /** Of the events that are not stamped in the future. */
  lowest?: number;
  highest?: number;
  /** The highest time that is only a little in the future, and the lowest that is in the future at all. */
  ahead?: number;
  future?: number;
  /** How far events trailed the shard's highest time, and their own arrival. */
  readonly disorder: Histogram;
  readonly delay: Histogram;
}

export interface EntryBody {
  readonly beats: readonly Beat[];
  /** For every group. */
  readonly shared: readonly Message[];
  /** Each for the group of its key. */
  readonly keyed: readonly Message[];
}

export function packByGroup(messages: readonly Message[], groups: number): Uint8Array[] {
  const sections = Array.from({ length: groups }, (): Message[] => []);
  for (const message of messages) sections[groupOf(message.event.key, groups)]!.push(message);
  return sections.map(packMessages);
}

export interface Reader {
  readonly group: number;
  readonly groups: number;
  readonly namerOf: (input: string, shardId: string) => Namer;
}

export function unpackForGroup(
  sections: readonly Uint8Array[],
  { group, groups, namerOf }: Reader,
): Message[] {
  if (sections.length === 0) return [];
  const messages = sectionsFor(sections, group, groups).flatMap((section) =>
    unpackMessages(section, namerOf),
  );
  const range = rangeOf(group, groups);
  return sections.length === groups ? messages : messages.filter(({ event }) => holdsKey(range, event.key));
}

export function packEntry({ beats, shared, keyed }: EntryBody, groups: number): Uint8Array {
  return joinSections([
    pack(beats),
    packMessages(shared),
    ...packByGroup(keyed, keyed.length > 0 ? groups : 0),
  ]);
}

export function unpackEntry(data: Uint8Array, reader: Reader): EntryBody {
  const [beats, shared, ...keyed] = splitSections(data);
  return {
    beats: unpack<Beat[]>(beats!).value,
    shared: unpackMessages(shared!, reader.namerOf),
    keyed: unpackForGroup(keyed, reader),
  };
}
