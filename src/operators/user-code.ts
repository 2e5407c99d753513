// What every call of a user's function needs.
import { deserialize } from '../formats/payload.js';
import { LIMITS } from '../job/limits.js';
import { show } from '../support/show.js';
import type { Event } from './event.js';
import type { Rejection } from './operator.js';

/** Thrown by an operator to have its event rejected in these words. */
export class FailedCall extends Error {
  constructor(readonly rejection: Rejection) {
    super(rejection.reason);
  }
}

/** A copy, which the function may change. */
export function valueOf(event: Event): unknown {
  return event.spareValue?.() ?? deserialize(event.payload);
}

/** For an event that is read many times. Most are flat, and so can be copied instead of parsed again. */
export function withQuickCopies<T extends Event>(event: T): T {
  if (!event.payload.startsWith('{')) return event;
  const value = deserialize(event.payload) as object;
  const isFlat = Object.values(value).every((field) => typeof field !== 'object' || field === null);
  return isFlat ? { ...event, spareValue: () => ({ ...value }) } : event;
}

/** An async function's work would land after the commit, and its promise would be emitted as `{}`. */
export function refusePromise<T>(name: string, returned: T): T {
  if (typeof (returned as Promise<unknown> | undefined)?.then !== 'function') return returned;
  (returned as Promise<unknown>).then(undefined, () => {});
  throw new TypeError(`${name} returned a promise, but it must be synchronous`);
}

export function iterableFrom(name: string, returned: unknown): Iterable<unknown> {
  const values = refusePromise(name, returned) as Iterable<unknown> | null;
  if (typeof values === 'object' && typeof values?.[Symbol.iterator] === 'function') return values;
  throw new TypeError(`${name} must return an array or another iterable, got ${show(returned)}`);
}

/** Names what one call emits, and bounds it. */
export class CallBudget {
  #count = 0;
  #characters = 0;

  constructor(private readonly id: string) {}

  nextId(): string {
    return this.#count++ === 0 ? this.id : `${this.id}.${this.#count - 1}`;
  }

  spend({ length }: string): void {
    if ((this.#characters += length) <= LIMITS.outputBytesPerCall) return;
    throw new RangeError(`one call emitted more than the limit of ${LIMITS.outputBytesPerCall} bytes`);
  }
}
