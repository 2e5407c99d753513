import type { Timer } from '../job/process.js';
import type { Event, Match } from './event.js';
import type { KeyState } from './key-state.js';
import type { KeyTimers, SetTimer } from './timers.js';

/** Logic that sees one key at a time. Its state, timers and output are committed together. */
export interface KeyedOperator {
  /** The kind of time in which its state expires. */
  readonly expiry: Timer['kind'];
  /** Whether its results depend on when timers fire between events, so that a replay must fire them exactly. */
  readonly dependsOnTiming: boolean;
  /** Until when an event's `id` is remembered. */
  repeatsEnd(event: Event, scope: KeyScope): number;
  onEvent(event: Event, scope: KeyScope): void;
  onTimer(timer: SetTimer, scope: KeyScope): void;
}

export interface KeyScope {
  readonly key: string;
  readonly state: KeyState;
  readonly timers: KeyTimers;
  readonly broadcast: KeyState | undefined;
  readonly watermark: number;
  readonly now: number;
  /** Names the event or timer being handled: unique, and the same on a retry. */
  readonly cause: string;
  match(match: Match): void;
  late(event: Event): void;
  /** Without a side output, to the job's results. */
  emit(time: number, value: unknown, sideOutput?: string): void;
}
