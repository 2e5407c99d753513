// Moves state out of memory: to cells at least hourly, and to cells or pages when memory is short.
//
// A cell holds only committed state, so the work is in two halves. Before a commit, keys are chosen and marked
// as having a cell that is unknown. After it they are written, and the next commit says that they have left.
// The mark is what keeps a late write from a stale run from bringing back a key that was cleared meanwhile.
import { HOUR, MINUTE, SECOND } from '../../job/duration.js';
import type { Timer } from '../../job/process.js';
import { NEVER, START } from '../../operators/event.js';
import { TIMER_KINDS, TIMERS, timersOf } from '../../operators/timers.js';
import { cellContent, digestOfContent } from '../../state/cells.js';
import { TTL_MARGIN } from '../../state/item.js';
import { type KeyEntries, NO_CELL, UNKNOWN_CELL } from '../../state/key-entries.js';
import { holdsKey, SLICES } from '../../state/key-hash.js';
import { isBefore, type PagedKey, type Place, placeOfPage } from '../../state/pages.js';
import { inParallel } from '../../support/concurrency.js';
import { groupBy } from '../../support/lists.js';
import type { JobContext } from '../context.js';
import type { GroupState } from './group-state.js';
import type { StepState } from './step-state.js';

const SWEEP_EVERY = MINUTE;
const WRITE_AFTER = HOUR;
const EVICT_AFTER = 2 * HOUR;
/** Of the memory allowed, what is left once keys have been evicted. */
const AFTER_EVICTION = 0.75;
const WRITES_IN_A_PASS = 3000;
const WRITES_AT_ONCE = 64;
const LARGE_CELL = 20_000;
/** A page's keys all come back with the first, so they should come due together. */
const PAGE = { keys: 300, span: 10 * MINUTE };

/** A key that a sweep has found. It is not evicted if it has been used since. */
interface Candidate {
  readonly step: string;
  readonly state: KeyEntries;
  readonly evictIfUsedAt?: number;
}

interface Move {
  readonly own: StepState;
  readonly state: KeyEntries;
  readonly cell?: { readonly content: string; readonly stored: string; readonly expiresAt?: number };
  /** Set if it leaves memory: when it must come back. */
  readonly pages?: Partial<Record<Timer['kind'], Place>>;
}

/** The time from which nothing in the state is needed. */
function lastExpiry({ logic }: StepState, state: KeyEntries): number {
  const timersExpire = logic.expiry === 'event';
  let last = timersExpire ? (timersOf(state, 'event').at(-1)?.time ?? START - 1) + 1 : START;
  for (const [name, , expiresAt] of state.entries) {
    if (!(timersExpire && name.startsWith(TIMERS))) last = Math.max(last, expiresAt);
  }
  return last;
}

/** Pages are read once, in order, so a key may leave only for a place that the step has yet to come to. */
function isAhead(own: StepState, kind: Timer['kind'], place: Place): boolean {
  const next = own.next(kind);
  const reached = own.reached(kind);
  const frontier = next && next.time <= reached ? next : { time: reached, slice: SLICES };
  return isBefore(frontier, place) && isBefore(placeOfPage(own.progress.pages?.[kind]?.after), place);
}

const holdsAnything = (state: KeyEntries) => !state.isEmpty || state.stored !== NO_CELL;

/** The keys that have gone unused for longest, enough of them to free `bytes`. */
function leastUsed(steps: readonly StepState[], bytes: number): Candidate[] {
  const all: Required<Candidate>[] = [];
  for (const { keys, id: step } of steps) {
    for (const state of keys.states.values())
      if (holdsAnything(state)) all.push({ step, state, evictIfUsedAt: state.usedAt });
  }
  all.sort((a, b) => a.evictIfUsedAt - b.evictIfUsedAt);
  const end = all.findIndex(({ state }) => (bytes -= state.bytes) <= 0);
  return end < 0 ? all : all.slice(0, end + 1);
}

export class WriteBehind {
  #sweptAt = -Infinity;
  /** The next to go is last. */
  #candidates: Candidate[] = [];

  constructor(
    private readonly context: JobContext,
    private readonly group: GroupState,
  ) {}

  get hasMore(): boolean {
    return this.#candidates.length > 0;
  }

  /** The first half. Returns the second, which takes the commit's position. */
  plan(steps: readonly StepState[], budget: number): ((commit: number) => Promise<void>) | undefined {
    const now = this.context.services.clock.now();
    if (!this.hasMore && (now - this.#sweptAt >= SWEEP_EVERY || this.group.bytes > budget))
      this.#sweep(steps, budget, now);
    const moves: Move[] = [];
    for (let writes = 0, candidate; writes < WRITES_IN_A_PASS && (candidate = this.#candidates.pop());) {
      const { step, state, evictIfUsedAt } = candidate;
      const own = steps.find(({ id }) => id === step);
      if (own?.keys.states.get(state.key) !== state) continue;
      state.prune((own.keys.time = own.settled(state)));
      const evicts = evictIfUsedAt === state.usedAt && state.key !== own.logic.sharedKey;
      const move = own.logic.neededAt
        ? this.#toPage(own, state, evicts)
        : this.#toCell(own, state, evicts, now);
      if (move) moves.push(move);
      if (move?.cell) writes++;
    }
    return moves.length > 0 ? (commit) => this.#carryOut(moves, commit) : undefined;
  }

  /** Frees what has expired, and finds the keys that should be written or evicted. */
  #sweep(steps: readonly StepState[], budget: number, now: number): void {
    this.#sweptAt = now;
    const aged: Candidate[] = [];
    for (const own of steps) {
      const { keys, id: step, logic } = own;
      for (const state of keys.states.values()) {
        own.prune(state);
        const { usedAt, changedAt } = state;
        if (!holdsAnything(state)) {
          if (!state.unlogged) keys.drop(state.key);
        } else if (logic.neededAt) continue;
        else if (now - usedAt * SECOND > EVICT_AFTER) aged.push({ step, state, evictIfUsedAt: usedAt });
        else if (changedAt > 0 && now - changedAt * SECOND > WRITE_AFTER) aged.push({ step, state });
      }
      keys.relistTimers();
    }
    const { bytes } = this.group;
    const evicted = bytes > budget ? leastUsed(steps, bytes - budget * AFTER_EVICTION) : [];
    const isEvicted = new Set(aged.length > 0 ? evicted.map(({ state }) => state) : []);
    this.#candidates = evicted.concat(aged.filter(({ state }) => !isEvicted.has(state))).reverse();
  }

  #toPage(own: StepState, state: KeyEntries, evicts: boolean): Move | undefined {
    const time = Math.min(state.due('event'), own.logic.neededAt!({ key: state.key, state }, own.keys.time));
    const place = { time, slice: state.slice };
    if (!evicts || !isAhead(own, 'event', place)) return undefined;
    return { own, state, pages: time === NEVER ? {} : { event: place } };
  }

  #toCell(own: StepState, state: KeyEntries, evicts: boolean, now: number): Move | undefined {
    const { logic, progress, keys } = own;
    const until = lastExpiry(own, state);
    const { isEmpty, hasTimers } = state;
    // Without a TTL, a page brings the key back to be cleared.
    const hasTtl = isEmpty || (!hasTimers && until !== NEVER && !logic.outlastsStalls && keys.time > START);
    const pages: Move['pages'] = {};
    for (const kind of TIMER_KINDS) {
      const time = Math.min(state.due(kind), kind === logic.expiry && !hasTtl && !hasTimers ? until : NEVER);
      if (time !== NEVER) pages[kind] = { time, slice: SLICES };
    }
    const leaves = evicts && TIMER_KINDS.every((kind) => !pages[kind] || isAhead(own, kind, pages[kind]));
    if (evicts && !leaves) return undefined;
    const move = { own, state, pages: leaves ? pages : undefined };
    const isSoonCleared = !leaves && state.stored === NO_CELL && until < keys.time + WRITE_AFTER;
    // Every group has the shared key, and only one of them its cell.
    const isOthers = !holdsKey(this.group.range, state.key);
    const content =
      (state.changedAt > 0 || isEmpty) && !isSoonCleared && !isOthers
        ? cellContent(state.entries)
        : undefined;
    const stored = content && digestOfContent(content);
    if (!stored || stored === state.stored || (isEmpty && state.stored === NO_CELL)) {
      state.changedAt = isSoonCleared ? keys.now : 0;
      return leaves ? move : undefined;
    }
    state.stored = UNKNOWN_CELL;
    keys.changed(state);
    if (!isEmpty) progress.cellsUntil = Math.max(progress.cellsUntil ?? START, until);
    if (state.bytes > LARGE_CELL) progress.hasLargeCells = true;
    if (hasTtl && !isEmpty) {
      const { until: latest = START, lag = Infinity } = progress.expiring ?? {};
      progress.expiring = { until: Math.max(latest, until), lag: Math.min(lag, now - keys.time) };
    }
    const expiresAt = hasTtl ? now + Math.max(0, until - keys.time) + TTL_MARGIN : undefined;
    return { ...move, cell: { content, stored, expiresAt } };
  }

  async #carryOut(moves: readonly Move[], commit: number): Promise<void> {
    const { context } = this;
    await inParallel(
      moves.filter(({ cell }) => cell),
      WRITES_AT_ONCE,
      ({ own, state, cell }) =>
        context.cells.writeBehind(
          context.cellPrefixOf(own.id),
          state.key,
          cell!.content,
          commit,
          cell!.expiresAt,
        ),
    );
    for (const [own, ofStep] of groupBy(moves, ({ own }) => own)) {
      for (const kind of TIMER_KINDS)
        await this.#writePages(
          own,
          kind,
          ofStep.filter(({ pages }) => pages?.[kind]),
        );
    }
    for (const { own, state, cell, pages } of moves) {
      if (pages) own.keys.evict(state.key);
      else {
        [state.stored, state.changedAt] = [cell!.stored, 0];
        own.keys.log(state);
      }
    }
  }

  async #writePages(own: StepState, kind: Timer['kind'], moves: Move[]): Promise<void> {
    if (moves.length === 0) return;
    const holdsEvents = own.logic.neededAt !== undefined;
    const pages: { place: Place; keys: PagedKey[] }[] = [];
    moves.sort((a, b) => a.pages![kind]!.time - b.pages![kind]!.time || a.state.slice - b.state.slice);
    for (const { state, pages: places } of moves) {
      const [place, open] = [places![kind]!, pages.at(-1)];
      const fits =
        open &&
        (holdsEvents
          ? !isBefore(open.place, place)
          : open.keys.length < PAGE.keys && place.time - open.place.time <= PAGE.span);
      if (!fits) pages.push({ place, keys: [] });
      pages.at(-1)!.keys.push({ key: state.key, entries: holdsEvents ? state.entries : undefined });
    }
    await inParallel(pages, 16, ({ place, keys }) => own.pagesOf(kind).write(place, keys));
    const cursor = ((own.progress.pages ??= {})[kind] ??= {});
    if (!cursor.next || isBefore(pages[0]!.place, cursor.next)) cursor.next = pages[0]!.place;
  }
}
