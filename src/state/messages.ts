// Events on their way to a step, as they are stored in entries and commits: in columns, which compress well.
import type { Event, Origin } from '../operators/event.js';
import type { Namer } from '../support/digest.js';
import { NO_BYTES, pack, unpack } from './packing.js';

export interface Message {
  readonly step: string;
  readonly port: number;
  readonly event: Event;
  /** In an entry, when its record arrived. Elsewhere, its place in the order of work. */
  readonly at: number;
  /** Its record's sequence number, or empty. */
  readonly sequence: string;
}

/** What few events have. */
type Extras = Pick<Event, 'id' | 'mayRepeat' | 'change' | 'imported'> & {
  readonly line?: number;
  readonly arrival?: number;
  readonly original?: string;
};

interface Columns {
  readonly targets: [step: string, port: number][];
  readonly places: [source: string, shardId: string, file: string | null][];
  /** What all the sequence numbers start with. */
  prefix: string;
  readonly target: number[];
  readonly key: string[];
  readonly ref: string[];
  /** From the one before, unless that would not be exact: then in a list of one. */
  readonly at: (number | [number])[];
  /** From `at`, likewise. */
  readonly time: (number | [number])[];
  readonly sequence: string[];
  /** -1 for an event with no origin. */
  readonly place: number[];
  readonly index: number[];
  readonly extras: (Extras | 0)[];
}

const distance = (value: number, base: number): number | [number] =>
  Number.isSafeInteger(value - base) ? value - base : [value];
const restored = (stored: number | [number], base: number) =>
  typeof stored === 'number' ? base + stored : stored[0];

function commonPrefix(messages: readonly Message[]): string {
  let prefix = messages[0]!.sequence;
  for (const { sequence } of messages) while (!sequence.startsWith(prefix)) prefix = prefix.slice(0, -1);
  return prefix;
}

function extrasOf({ event: { id, mayRepeat, change, imported, origin }, at }: Message): Extras | 0 {
  const line = origin?.line;
  const arrival = origin?.arrival === at ? undefined : origin?.arrival;
  const original = origin?.original && Buffer.from(origin.original()).toString('base64');
  if ((id ?? change ?? imported ?? line ?? arrival ?? original) === undefined && !mayRepeat) return 0;
  return { id, mayRepeat, change, imported, line, arrival, original };
}

export function packMessages(messages: readonly Message[]): Uint8Array {
  if (messages.length === 0) return NO_BYTES;
  const columns: Columns = {
    ...{ targets: [], places: [], prefix: commonPrefix(messages) },
    ...{ target: [], key: [], ref: [], at: [], time: [], sequence: [], place: [], index: [], extras: [] },
  };
  const { targets, places } = columns;
  const placeOf = ({ source, shardId, file }: Origin) => {
    const known = places.findLastIndex(
      (it) => it[0] === source && it[1] === shardId && it[2] === (file ?? null),
    );
    return known < 0 ? places.push([source, shardId, file ?? null]) - 1 : known;
  };
  let previous = 0;
  for (const message of messages) {
    const { step, port, event, at, sequence } = message;
    const target = targets.findIndex((it) => it[0] === step && it[1] === port);
    columns.target.push(target < 0 ? targets.push([step, port]) - 1 : target);
    columns.key.push(event.key);
    columns.ref.push(event.ref);
    columns.at.push(distance(at, previous));
    columns.time.push(distance(event.time, at));
    columns.sequence.push(sequence.slice(columns.prefix.length));
    columns.place.push(event.origin ? placeOf(event.origin) : -1);
    columns.index.push(event.origin?.index ?? 0);
    columns.extras.push(extrasOf(message));
    previous = at;
  }
  return pack(
    columns,
    messages.map(({ event }) => event.payload),
  );
}

export function unpackMessages(
  data: Uint8Array,
  namerOf: (input: string, shardId: string) => Namer,
): Message[] {
  if (data.length === 0) return [];
  const { value: columns, texts } = unpack<Columns>(data);
  const namers = columns.places.map(([source, shardId]) => namerOf(source, shardId));
  let at = 0;
  return texts.map((payload, row) => {
    at = restored(columns.at[row]!, at);
    const [step, port] = columns.targets[columns.target[row]!]!;
    const sequence = columns.prefix + columns.sequence[row]!;
    const extras = columns.extras[row] || undefined;
    const place = columns.places[columns.place[row]!];
    const original = extras?.original;
    const event: Event = {
      key: columns.key[row]!,
      time: restored(columns.time[row]!, at),
      ref: columns.ref[row]!,
      payload,
      id: extras?.id,
      mayRepeat: extras?.mayRepeat,
      change: extras?.change,
      imported: extras?.imported,
      origin: place && {
        source: place[0],
        shardId: place[1],
        sequenceNumber: sequence,
        index: columns.index[row]!,
        arrival: extras?.arrival ?? at,
        nameOf: namers[columns.place[row]!]!,
        file: place[2] ?? undefined,
        line: extras?.line,
        original: original === undefined ? undefined : () => Buffer.from(original, 'base64'),
      },
    };
    return { step, port, event, at, sequence };
  });
}

/** The sections that hold a group's messages, of some that were cut for `sections.length` groups. */
export function sectionsFor<T>(sections: readonly T[], group: number, groups: number): T[] {
  const scale = sections.length / groups;
  if (scale === 1) return [sections[group]!];
  // One more on each side allows for rounding. The caller picks out its keys.
  return sections.slice(Math.max(0, Math.floor(group * scale) - 1), Math.ceil((group + 1) * scale) + 1);
}
