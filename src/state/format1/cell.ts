// Reads a cell of format 1, which held a key's state, the records applied to it, and unsent output.
import { type KeyedEvent, NEVER } from '../../operators/event.js';
import { matchedMark } from '../../operators/interval.js';
import { storedEvent, storeEvent } from '../../operators/key-state.js';
import type { Shape } from '../../operators/operator.js';
import type { Outgoing } from '../../operators/outgoing.js';
import { isFuture } from '../../operators/rows.js';
import { lowerBound } from '../../support/lists.js';
import { isCovered } from '../../support/sequences.js';
import { type BlobRef, readBlob } from '../blobs.js';
import { type Item, jsonOf } from '../item.js';
import type { Upgrade } from '../manifest.js';
import { expand } from '../packing.js';
import type { StateEntry } from '../sorted-entries.js';
import type { Store } from '../store.js';

/** A null value hides the name in older pages. */
type OldEntry = readonly [name: string, value: string | null, expiresAt?: number];

/** Output that a batch from `shard`, or a timer, gave. */
interface Parcel {
  readonly shard?: string;
  readonly sequence?: string;
  readonly output?: readonly Outgoing[];
  readonly blob?: BlobRef;
}

export interface OldCell {
  readonly key: string;
  /** The last event applied from each shard. The index counts both sides. */
  readonly applied?: Record<string, readonly [sequence: string, index: number]>;
  readonly outbox?: Parcel[];
  /** Oldest first, under `recent`. */
  readonly pages?: BlobRef[];
  readonly recent?: OldEntry[];
  readonly garbage?: BlobRef[];
}

/** The entry that keeps an applied event that will be delivered again from counting twice. */
export const appliedMark = (shard: string): string => `applied/${shard}`;

export function blobsOfOldCell(item: Item): BlobRef[] {
  const { pages = [], outbox = [], garbage = [] } = jsonOf<OldCell>(item);
  return [...pages, ...garbage, ...outbox.flatMap(({ blob }) => blob ?? [])];
}

async function readJson<T>(store: Store, blob: BlobRef): Promise<T | undefined> {
  const data = await readBlob(store, blob);
  return data && (JSON.parse(expand(data).toString()) as T);
}

/** Undefined if one of its pages is gone. */
export async function readOldCell(store: Store, item: Item, upgrade: Upgrade | undefined) {
  const { key, applied = {}, outbox = [], pages = [], recent = [] } = jsonOf<OldCell>(item);
  const entries = new Map<string, StateEntry>();
  for (const layer of [
    ...(await Promise.all(pages.map((page) => readJson<OldEntry[]>(store, page)))),
    recent,
  ]) {
    if (!layer) return undefined;
    for (const [name, value, expiresAt = NEVER] of layer) {
      if (value === null) entries.delete(name);
      else
        entries.set(name, [
          name,
          name === 'row' || name.startsWith('rule/') ? flagged(value) : value,
          expiresAt,
        ]);
    }
  }
  const isConfirmed = (shard: string, sequence: string) =>
    isCovered(sequence, upgrade?.done?.confirmed[shard]);
  const added: StateEntry[] = Object.entries(applied)
    .filter(([shard, [sequence]]) => !isConfirmed(shard, sequence))
    .map(([shard, [sequence, index]]) => [appliedMark(shard), `${sequence} ${index}`, NEVER]);
  const unsent: (readonly Outgoing[])[] = [];
  for (const { shard, sequence, output, blob } of outbox) {
    if (shard !== undefined && isConfirmed(shard, sequence!)) continue;
    unsent.push(output ?? (blob && (await readJson<Outgoing[]>(store, blob))) ?? []);
  }
  const all = [...entries.values(), ...added, ...matchedMarks(key, [...entries.values()], upgrade?.shape)];
  return { entries: all.sort((a, b) => (a[0] < b[0] ? -1 : 1)), unsent: unsent.flat() };
}

/** Format 1 did not note that a row was stamped in the future. A loaded row's arrival says nothing. */
function flagged(stored: string): string {
  const row = storedEvent(stored, 'right', '');
  const change = row.change!;
  if (change.arrival <= 0 || !isFuture(row.time, change.arrival)) return stored;
  return storeEvent({ ...row, change: { ...change, isFuture: true } });
}

/** Format 1 kept no marks: to pad an event, it looked for a partner. */
function matchedMarks(key: string, entries: readonly StateEntry[], shape: Shape | undefined): StateEntry[] {
  if (shape?.['kind of join'] !== 'interval' || shape['join type'] === 'inner') return [];
  const [lower, upper] = [Number(shape['lower bound']), Number(shape['upper bound'])];
  const [lefts, rights] = (['left', 'right'] as const).map((side) =>
    entries
      .filter(([name]) => name.startsWith(`${side}/`))
      .map(([, stored, expiresAt]) => ({ ...storedEvent(stored, side, key), expiresAt }))
      .sort((a, b) => a.time - b.time),
  );
  const holds = (events: readonly KeyedEvent[], from: number, to: number) =>
    (events[lowerBound(events, ({ time }) => time < from)]?.time ?? Infinity) <= to;
  return [
    ...lefts!.filter(({ time }) => holds(rights!, time + lower, time + upper)),
    ...rights!.filter(({ time }) => holds(lefts!, time - upper, time - lower)),
  ].map((event) => [matchedMark(event), '', event.expiresAt]);
}
