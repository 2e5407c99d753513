// When `groups` changes, each new group takes its keys from the old ones that had them. Those had got to
// different places, so it starts from the furthest behind, and remembers how far each of the others was.
import { NEVER, START } from '../../operators/event.js';
import { TIMER_KINDS } from '../../operators/timers.js';
import type { Cursor, Head, Inherited, StepProgress } from '../../state/commits.js';
import { type HashRange, holdsKey, overlap } from '../../state/key-hash.js';
import { isBefore, type PageCursor } from '../../state/pages.js';

export interface Parent {
  readonly name: string;
  /** The keys that the new group takes from it. */
  readonly range: HashRange;
  readonly position: number;
  readonly head: Head;
}

const UNREAD: Cursor = { position: 0 };
const WHOLLY_READ: Cursor = { position: NEVER };

const isBehind = (a: Cursor, b: Cursor) =>
  a.position < b.position ||
  (a.position === b.position && (a.through ?? -Infinity) < (b.through ?? -Infinity));

const lowest = <T extends Cursor>(cursors: T[]) =>
  cursors.reduce((low, cursor) => (isBehind(cursor, low) ? cursor : low));

const namesIn = (records: object[]) => [...new Set(records.flatMap((record) => Object.keys(record)))];

function mergedPages(cursors: (PageCursor | undefined)[]): PageCursor | undefined {
  const waiting = cursors.filter((cursor) => cursor?.next) as Required<PageCursor>[];
  if (waiting.length === 0) return cursors.find((cursor) => cursor);
  return {
    // Sort keys are all of one length.
    after: waiting
      .map(({ after }) => after)
      .reduce((a, b) => (a === undefined || (b !== undefined && a < b) ? a : b)),
    next: waiting.map(({ next }) => next).reduce((a, b) => (isBefore(a, b) ? a : b)),
  };
}

function mergedProgress(all: (StepProgress | undefined)[]): StepProgress {
  const least = (pick: (progress: StepProgress) => number) =>
    Math.min(...all.map((one) => (one ? pick(one) : START)));
  const most = (pick: (progress: StepProgress) => number | undefined) => {
    const values = all.flatMap((one) => (one && pick(one)) ?? []);
    return values.length > 0 ? Math.max(...values) : undefined;
  };
  const expiring = all.flatMap((one) => one?.expiring ?? []);
  return {
    marks: {},
    watermark: least(({ watermark }) => watermark),
    now: least(({ now }) => now),
    sent: least(({ sent }) => sent),
    cellsUntil: most(({ cellsUntil }) => cellsUntil),
    hasLargeCells: all.some((one) => one?.hasLargeCells) || undefined,
    forgotten: most(({ forgotten }) => forgotten),
    importedThrough: most(({ importedThrough }) => importedThrough),
    remembered: all.flatMap((one) => one?.remembered ?? []).sort((a, b) => a[0] - b[0]),
    holds: all.flatMap((one) => one?.holds ?? []),
    pages: Object.fromEntries(
      TIMER_KINDS.map((kind) => [kind, mergedPages(all.map((one) => one?.pages?.[kind]))]),
    ),
    expiring: expiring[0] && {
      until: Math.max(...expiring.map(({ until }) => until)),
      lag: Math.min(...expiring.map(({ lag }) => lag)),
    },
  };
}

/** `own` is the head of a group that starts from nothing. */
export function inheritedHead(own: Head, parents: readonly Parent[]): Head {
  const heads = parents.map(({ head }) => head);
  const [inboxes, peers] = [
    namesIn(heads.map(({ cursors }) => cursors)),
    namesIn(heads.map(({ peers }) => peers)),
  ];
  const byName = <T>(names: string[], value: (name: string) => T) =>
    Object.fromEntries(names.map((name) => [name, value(name)]));
  const inherited = parents.flatMap(({ range, head }): Inherited[] => [
    {
      range,
      // A group does not read its own commits, nor those of an earlier epoch once it has them all.
      cursors: { ...head.cursors, ...byName(peers, (name) => head.peers[name] ?? WHOLLY_READ) },
      watermarks: byName(Object.keys(head.steps), (id) => head.steps[id]!.watermark),
    },
    ...head.inherited.flatMap((earlier) => {
      const shared = overlap(earlier.range, range);
      return shared ? [{ ...earlier, range: shared }] : [];
    }),
  ]);
  return {
    ...own,
    cursors: byName(inboxes, (name) => lowest(heads.map(({ cursors }) => cursors[name] ?? UNREAD))),
    peers: {
      ...own.peers,
      ...byName(peers, (name) => lowest(heads.flatMap(({ peers }) => peers[name] ?? []))),
    },
    steps: byName(namesIn(heads.map(({ steps }) => steps)), (id) =>
      mergedProgress(heads.map(({ steps }) => steps[id])),
    ),
    time: heads
      .map(({ time }) => time)
      .reduce((a, b) => ((a?.clock ?? START) <= (b?.clock ?? START) ? a : b)),
    inherited,
  };
}

/** The watermark that a key's step had reached in the group that it came from. */
export function floorOf({ inherited }: Head, step: string, key: string): number {
  let floor = START;
  for (const { range, watermarks } of inherited)
    if (holdsKey(range, key)) floor = Math.max(floor, watermarks[step] ?? START);
  return floor;
}

/** The lowest watermark of a step among the parents in which its time had started, or else `START`. */
export function lowestFloor({ inherited }: Head, step: string): number {
  const floors = inherited
    .map(({ watermarks }) => watermarks[step] ?? START)
    .filter((floor) => floor > START);
  return floors.length > 0 ? Math.min(...floors) : START;
}

/** Forgets the parents that the group has caught up with. */
export function dropOvertaken(head: Head): void {
  const cursorOf = (name: string) => head.cursors[name] ?? head.peers[name] ?? WHOLLY_READ;
  head.inherited = head.inherited.filter(
    ({ cursors, watermarks }) =>
      Object.entries(cursors).some(([name, cursor]) => isBehind(cursorOf(name), cursor)) ||
      Object.entries(watermarks).some(([id, watermark]) => (head.steps[id]?.watermark ?? NEVER) < watermark),
  );
}
