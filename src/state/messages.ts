// Events on their way to a step, as they are stored in entries and commits: in columns, which compress well.
import type { Event, Origin } from '../operators/event.js';
import type { Namer } from '../support/digest.js';
import { type Distance, distance, NO_BYTES, pack, PackedTexts, restored } from './packing.js';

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
  readonly prefix: string;
  readonly target: number[];
  readonly key: string[];
  /** With spaces between, as are the sequence numbers. JSON.parse would intern each of a list of short strings. */
  readonly refs: string;
  readonly sequences: string;
  /** From the one before. */
  readonly at: Distance[];
  /** From `at`. */
  readonly time: Distance[];
  /** -1 for an event with no origin. */
  readonly place: number[];
  readonly index: number[];
  readonly extras: (Extras | 0)[];
}

/** Of texts in sorted order, the first and the last share the least. */
function commonPrefix(texts: readonly string[]): string {
  let [first, last] = [texts[0]!, texts[0]!];
  for (const text of texts) {
    if (text > last) last = text;
    else if (text < first) first = text;
  }
  let length = 0;
  while (length < first.length && first[length] === last[length]) length++;
  return first.slice(0, length);
}

function extrasOf({ id, mayRepeat, change, imported, origin }: Event, at: number): Extras | 0 {
  const line = origin?.line;
  const arrival = origin?.arrival === at ? undefined : origin?.arrival;
  const original = origin?.original && Buffer.from(origin.original()).toString('base64');
  if ((id ?? change ?? imported ?? line ?? arrival ?? original) === undefined && !mayRepeat) return 0;
  return { id, mayRepeat, change, imported, line, arrival, original };
}

function targetOf(targets: Columns['targets'], step: string, port: number): number {
  for (let at = 0; at < targets.length; at++)
    if (targets[at]![0] === step && targets[at]![1] === port) return at;
  return targets.push([step, port]) - 1;
}

function placeOf(places: Columns['places'], { source, shardId, file }: Origin): number {
  for (let at = places.length - 1; at >= 0; at--) {
    const place = places[at]!;
    if (place[0] === source && place[1] === shardId && place[2] === (file ?? null)) return at;
  }
  return places.push([source, shardId, file ?? null]) - 1;
}

export function packMessages(messages: readonly Message[]): Uint8Array {
  if (messages.length === 0) return NO_BYTES;
  const lists: Omit<Columns, 'prefix' | 'refs' | 'sequences'> = {
    ...{ targets: [], places: [], target: [], key: [] },
    ...{ at: [], time: [], place: [], index: [], extras: [] },
  };
  const [refs, sequences, payloads]: [string[], string[], string[]] = [[], [], []];
  let previous = 0;
  for (const { step, port, event, at, sequence } of messages) {
    lists.target.push(targetOf(lists.targets, step, port));
    lists.key.push(event.key);
    lists.at.push(distance(at, previous));
    lists.time.push(distance(event.time, at));
    lists.place.push(event.origin ? placeOf(lists.places, event.origin) : -1);
    lists.index.push(event.origin?.index ?? 0);
    lists.extras.push(extrasOf(event, at));
    refs.push(event.ref);
    sequences.push(sequence);
    payloads.push(event.payload);
    previous = at;
  }
  const prefix = commonPrefix(sequences);
  const ends = sequences.map((sequence) => sequence.slice(prefix.length));
  return pack(
    { ...lists, prefix, refs: refs.join(' '), sequences: ends.join(' ') } satisfies Columns,
    payloads,
  );
}

/** Where each of a text's words starts, and then where another would. */
function startsOfWords(text: string, count: number): Uint32Array {
  const starts = new Uint32Array(count + 1).fill(text.length + 1, count);
  for (let word = 1; word < count; word++) starts[word] = text.indexOf(' ', starts[word - 1]) + 1;
  return starts;
}

/** A section that has been expanded. It makes an event only when asked, so that a pass holds few at a time. */
class Section {
  readonly columns: Columns;
  readonly at: Float64Array;
  readonly #payloads: PackedTexts;
  readonly #namers: Namer[];
  readonly #refs: Uint32Array;
  readonly #sequences: Uint32Array;

  constructor(data: Uint8Array, namerOf: (input: string, shardId: string) => Namer) {
    this.#payloads = new PackedTexts(data);
    const { places, at, refs, sequences } = (this.columns = this.#payloads.value());
    this.#namers = places.map(([source, shardId]) => namerOf(source, shardId));
    this.#refs = startsOfWords(refs, at.length);
    this.#sequences = startsOfWords(sequences, at.length);
    this.at = new Float64Array(at.length);
    for (let row = 0, last = 0; row < at.length; row++) this.at[row] = last = restored(at[row]!, last);
  }

  sequence(row: number): string {
    const { prefix, sequences } = this.columns;
    return prefix + sequences.slice(this.#sequences[row], this.#sequences[row + 1]! - 1);
  }

  event(row: number): Event {
    const { columns } = this;
    const extras = columns.extras[row] || undefined;
    return {
      key: columns.key[row]!,
      time: restored(columns.time[row]!, this.at[row]!),
      ref: columns.refs.slice(this.#refs[row], this.#refs[row + 1]! - 1),
      payload: this.#payloads.text(row),
      id: extras?.id,
      mayRepeat: extras?.mayRepeat,
      change: extras?.change,
      imported: extras?.imported,
      origin: this.#origin(row, extras),
    };
  }

  #origin(row: number, extras: Extras | undefined): Origin | undefined {
    const { places, place, index } = this.columns;
    if (place[row]! < 0) return undefined;
    const [source, shardId, file] = places[place[row]!]!;
    return {
      source,
      shardId,
      sequenceNumber: this.sequence(row),
      index: index[row]!,
      arrival: extras?.arrival ?? this.at[row]!,
      nameOf: this.#namers[place[row]!]!,
      file: file ?? undefined,
      line: extras?.line,
      original: extras?.original === undefined ? undefined : bytesOf(extras.original),
    };
  }
}

const bytesOf = (base64: string) => () => Buffer.from(base64, 'base64');

/** Each read of `event` makes it anew. */
export class StoredMessage implements Message {
  readonly step: string;
  readonly port: number;
  /** Every group gets it. */
  isShared = false;

  constructor(
    private readonly section: Section,
    private readonly row: number,
  ) {
    const { targets, target } = section.columns;
    this.step = targets[target[row]!]![0];
    this.port = targets[target[row]!]![1];
  }

  get key(): string {
    return this.section.columns.key[this.row]!;
  }

  get at(): number {
    return this.section.at[this.row]!;
  }

  get sequence(): string {
    return this.section.sequence(this.row);
  }

  get event(): Event {
    return this.section.event(this.row);
  }
}

export function unpackMessages(
  data: Uint8Array,
  namerOf: (input: string, shardId: string) => Namer,
): StoredMessage[] {
  if (data.length === 0) return [];
  const section = new Section(data, namerOf);
  return section.columns.key.map((_, row) => new StoredMessage(section, row));
}

/** The sections that hold a group's messages, of some that were cut for `sections.length` groups. */
export function sectionsFor<T>(sections: readonly T[], group: number, groups: number): T[] {
  const scale = sections.length / groups;
  if (scale === 1) return [sections[group]!];
  // One more on each side allows for rounding. The caller picks out its keys.
  return sections.slice(Math.max(0, Math.floor(group * scale) - 1), Math.ceil((group + 1) * scale) + 1);
}
