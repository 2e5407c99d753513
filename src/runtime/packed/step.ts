import { NEVER } from '../../operators/event.js';
import type { TimeJoin } from '../../operators/time-join.js';
import { chunksOf } from '../../support/lists.js';
import { bucketOf } from '../../state/digest.js';
import { type Checkpoint, type Cursor, overlaps, type Segment } from '../../state/packed/checkpoint.js';
import { orderOf } from '../../state/packed/entry.js';
import { EventIndex } from '../../state/packed/event-index.js';
import type { GroupLog } from '../../state/packed/group-log.js';
import type { Header } from '../../state/packed/header.js';
import type { Invocation, JobContext } from '../layout.js';
import type { AsOfRows } from './as-of-rows.js';
import { Superseded } from './superseded.js';

export interface Firing {
  readonly context: JobContext;
  readonly join: TimeJoin;
  readonly log: GroupLog;
  readonly rows: AsOfRows | undefined;
  readonly invocation: Invocation;
  /** The working copy, which `save` stores. */
  readonly checkpoint: Checkpoint;
  /** Sends what is buffered, then stores the checkpoint. */
  save(): Promise<void>;
}

const KEYS_AT_ONCE = 2000;
const MATCHES_PER_TIME_CHECK = 32;

type KeyFilter = ((key: string) => boolean) | undefined;

export const sliceFilter = (slice: number, slices: number): KeyFilter =>
  slices === 1 ? undefined : (key) => bucketOf(key, slices) === slice;

const keysFrom = ({ key }: Cursor, keys: readonly string[]) =>
  keys.slice(key ? Math.max(0, keys.indexOf(key)) : 0);

/** Emits what one watermark entry makes due. It can stop anywhere and be taken up by a later run. */
export class Step {
  readonly #after: number;
  readonly #through: number;
  readonly #order: number;
  /** For each segment that had something due, when it next does. */
  readonly #nextDue = new Map<Segment, number>();

  constructor(
    private readonly firing: Firing,
    { position, watermark }: Header,
  ) {
    this.#after = firing.checkpoint.fired;
    this.#through = watermark;
    this.#order = orderOf(position);
  }

  /** False if time ran out, with the checkpoint's cursor set. */
  async run(): Promise<boolean> {
    const { checkpoint, join, log } = this.firing;
    for (const segment of checkpoint.segments)
      if (segment.due <= this.#through) this.#nextDue.set(segment, NEVER);
    if (this.#nextDue.size > 0) {
      const span = join.firingSpan(this.#after, this.#through);
      const needed = checkpoint.segments.filter(
        (segment) => this.#nextDue.has(segment) || overlaps(segment, span),
      );
      checkpoint.cursor ??= { slices: log.slicesFor(needed), slice: 0 };
      for (let { slices, slice } = checkpoint.cursor; slice < slices;) {
        if (!(await this.#fireSlice(needed, checkpoint.cursor))) return false;
        checkpoint.cursor = { slices, slice: ++slice };
        if (slice < slices && this.firing.invocation.isWaning()) return false;
      }
    }
    checkpoint.segments = checkpoint.segments.map((segment) => ({
      ...segment,
      due: this.#nextDue.get(segment) ?? segment.due,
    }));
    checkpoint.fired = this.#through;
    delete checkpoint.cursor;
    return true;
  }

  async #fireSlice(needed: readonly Segment[], cursor: Cursor): Promise<boolean> {
    const { checkpoint, rows } = this.firing;
    const { slices, slice } = cursor;
    const { index, keys } = await this.#load(needed, sliceFilter(slice, slices));
    if (!cursor.storingRows) {
      if (!(await this.#emit(index, keys, cursor))) return false;
      cursor = { slices, slice, storingRows: true };
    }
    if (!rows) return true;

    const changes = keysFrom(cursor, keys)
      .map((key) => rows.join.changesDue(index.history(key, this.#order), this.#after, this.#through))
      .filter((due) => due.length > 0);
    for (const chunk of chunksOf(changes, KEYS_AT_ONCE)) {
      // Once a row moves, the results that read it cannot be made again, so they are first marked as sent.
      checkpoint.cursor = { ...cursor, key: chunk[0]![0]!.key };
      if (chunk[0] !== changes[0] && this.firing.invocation.isEnding()) return false;
      await this.firing.save();
      await rows.store(chunk, this.#through);
    }
    return true;
  }

  /** The slice's events, and its keys that have something due, in the order of the log. */
  async #load(needed: readonly Segment[], isInSlice: KeyFilter) {
    const { join, log } = this.firing;
    const due = new Set<string>();
    const entries = await log.load(needed, isInSlice, (entry, segment) => {
      if ((entry.header.thinnedAt ?? -Infinity) > this.#after) throw new Superseded();
      let nextDue = this.#nextDue.get(segment);
      if (nextDue === undefined || entry.header.batch?.due === NEVER) return;
      for (const event of entry.events()) {
        if (join.dueAt(event, this.#after) <= this.#through && (isInSlice?.(event.key) ?? true))
          due.add(event.key);
        nextDue = Math.min(nextDue, join.dueAt(event, this.#through));
      }
      this.#nextDue.set(segment, nextDue);
    });
    const keys = [...due];
    return { index: new EventIndex(entries, keys), keys };
  }

  async #emit(index: EventIndex, keys: readonly string[], cursor: Cursor): Promise<boolean> {
    const { join, rows, checkpoint, context, invocation } = this.firing;
    const { outlet } = invocation;
    const { key: first, matches: sent = 0 } = cursor;
    const stopAt = (key: string, matches: number) => {
      checkpoint.cursor = { ...cursor, key, matches };
      return false;
    };
    let made = 0;
    for (const chunk of chunksOf(keysFrom(cursor, keys), KEYS_AT_ONCE)) {
      const current = await rows?.read(chunk, this.#after);
      for (const key of chunk) {
        const history = index.history(key, this.#order);
        let matches = 0;
        for (const match of join.onWatermark(history, this.#after, this.#through, current?.(key))) {
          if (++matches <= sent && key === first) continue;
          context.results.ofMatch(match, key, outlet.add);
          if (outlet.isFull) await outlet.flush();
          else if (++made % MATCHES_PER_TIME_CHECK !== 0) continue;
          if (invocation.isEnding()) return stopAt(key, matches);
        }
      }
    }
    return true;
  }
}
