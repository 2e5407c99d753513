// What is in an entry: beats, from which time is told, and messages, cut by group.
import type { Namer } from '../support/digest.js';
import { groupOf, holdsKey, rangeOf } from './key-hash.js';
import { type Message, packMessages, sectionsFor, type StoredMessage, unpackMessages } from './messages.js';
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
  if (groups === 1) return [packMessages(messages)];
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
): StoredMessage[] {
  if (sections.length === 0) return [];
  const own = sectionsFor(sections, group, groups).map((section) => unpackMessages(section, namerOf));
  if (sections.length === groups) return own[0]!;
  const range = rangeOf(group, groups);
  return own.flat().filter(({ key }) => holdsKey(range, key));
}

export function packEntry({ beats, shared, keyed }: EntryBody, groups: number): Uint8Array {
  return joinSections([
    pack(beats),
    packMessages(shared),
    ...packByGroup(keyed, keyed.length > 0 ? groups : 0),
  ]);
}

/** What one group has of an entry. */
export interface OpenEntry {
  readonly beats: readonly Beat[];
  readonly messages: readonly StoredMessage[];
}

export function unpackEntry(data: Uint8Array, reader: Reader): OpenEntry {
  const [beats, shared, ...keyed] = splitSections(data);
  const forAll = unpackMessages(shared!, reader.namerOf);
  for (const message of forAll) message.isShared = true;
  return { beats: unpack<Beat[]>(beats!).value, messages: forAll.concat(unpackForGroup(keyed, reader)) };
}
