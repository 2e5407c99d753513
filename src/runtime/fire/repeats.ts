// Drops an event whose id a key has seen, for every keyed step alike.
import { MINUTE } from '../../job/duration.js';
import { type KeyedEvent, refOf } from '../../operators/event.js';
import type { KeyState } from '../../operators/key-state.js';
import { REPEATS_WITHIN } from '../../operators/rows.js';
import type { StepProgress } from '../../state/commits.js';

const MARK_EVERY = 10 * MINUTE;

const seenMark = ({ side, ref }: KeyedEvent) => `seen/${side}/${ref}`;

export const isRepeat = (event: KeyedEvent, state: KeyState): boolean =>
  state.get(seenMark(event)) !== undefined;

export function remember(event: KeyedEvent, state: KeyState, until: number): void {
  state.set(seenMark(event), '', until);
}

/**
 * Ids that are remembered by the clock are forgotten while their events are still welcome. An event no newer
 * than one that has been forgotten may be its repeat, so it is given a ref of its own: one id must never name
 * two results.
 */
export function toldFromForgotten(event: KeyedEvent, progress: StepProgress, now: number): KeyedEvent {
  const marks = (progress.remembered ??= []);
  while (marks[0] && marks[0][0] + REPEATS_WITHIN <= now) {
    progress.forgotten = Math.max(progress.forgotten ?? -Infinity, marks.shift()![1]);
  }
  const last = marks.at(-1);
  const { time } = event;
  if (last && now < last[0] + MARK_EVERY) last[1] = Math.max(last[1], time);
  else marks.push([now, time]);
  if (time > (progress.forgotten ?? -Infinity)) return event;
  const { origin, ref } = event;
  const place = origin?.nameOf(origin.sequenceNumber, origin.index) ?? now;
  return { ...event, ref: refOf(`${ref} ${place}`), id: event.id && `${event.id}~${place}` };
}
