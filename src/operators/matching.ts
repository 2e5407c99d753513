// What all joins share: their condition, their ports, and how a match becomes results.
import { deserialize } from '../formats/payload.js';
import { formatDuration } from '../job/duration.js';
import { visibleKey } from '../job/key.js';
import type { JoinPlan, Side, Window } from '../job/plan.js';
import { messageOf } from '../support/show.js';
import { type Event, hashedId, nameOf, refOf } from './event.js';
import type { Match, Matching, Output, Port } from './operator.js';
import { CallBudget, iterableFrom, refusePromise, valueOf } from './user-code.js';

const METHODS = {
  inner: 'join',
  left: 'leftJoin',
  right: 'rightJoin',
  full: 'fullJoin',
  semi: 'semiJoin',
  anti: 'antiJoin',
  coGroup: 'coGroup',
};

export const quoted = (millis: number): string => `'${formatDuration(millis)}'`;

export function describeJoin(
  { type }: Pick<JoinPlan, 'type'>,
  [left, right]: readonly string[],
  rule?: string,
): string {
  return `${left}${right === undefined ? '' : `.${METHODS[type]}(${right})`}${rule ? `.${rule}` : ''}`;
}

/** Whether the join emits this side's unmatched events. */
export function pads(type: JoinPlan['type'], side: Side): boolean {
  return type === side || type === 'full' || type === 'coGroup' || (type === 'anti' && side === 'left');
}

/** Whether the join gives left events, and not pairs. */
export const filters = (type: JoinPlan['type']): boolean => type === 'semi' || type === 'anti';

export function eventPort({ type }: JoinPlan, side: Side): Port {
  return { takes: 'events', side, nullKeys: pads(type, side) ? 'keep' : 'drop' };
}

/** A pair is named by its events and its window. */
export function pairOf(
  left: Event | undefined,
  right: Event | undefined,
  time: number,
  window?: Window,
): Match {
  const id = `${nameOf(left)}+${nameOf(right)}`;
  return { id: window ? `${id}@${window.end}` : id, key: (left ?? right)!.key, time, window, left, right };
}

const isList = (side: Match['left']): side is readonly Event[] => Array.isArray(side);
const valuesOf = (side: Match['left']) => (isList(side) ? side.map(valueOf) : side && valueOf(side));
const payloadsOf = (side: Match['left']) =>
  isList(side) ? side.map(({ payload }) => payload) : side?.payload;
const firstOf = (side: Match['left']) => (isList(side) ? side[0] : side);

export class JoinMatching implements Matching {
  constructor(private readonly plan: JoinPlan) {}

  /** Whether `where` accepts the pair. One that it fails on is reported, and is no pair. */
  accepts(left: Event, right: Event, output: Output): boolean {
    const { where } = this.plan;
    if (!where) return true;
    try {
      return Boolean(refusePromise('where', where(deserialize(left.payload), deserialize(right.payload))));
    } catch (error) {
      const id = hashedId(`where ${nameOf(left)}+${nameOf(right)}`);
      output.reject({ id, stage: 'step', reason: `where failed: ${messageOf(error)}` }, left, 'left');
      return false;
    }
  }

  emit(match: Match, output: Output, failure?: Error): void {
    const { id, key, time, left, mayRepeat } = match;
    if (!this.plan.combine) {
      const { payload, origin } = left as Event;
      return output.emit({ id, ref: refOf(id), key, time, payload, mayRepeat, origin });
    }
    let results: Event[];
    try {
      if (failure) throw failure;
      results = this.#combine(match, output);
    } catch (error) {
      return this.#reject(match, output, error);
    }
    for (const result of results) output.emit(mayRepeat ? { ...result, mayRepeat } : result);
  }

  #combine({ id, key, time, window, left, right }: Match, output: Output): Event[] {
    const { method, call } = this.plan.combine!;
    const shownKey = visibleKey(key);
    const context = window ? { key: shownKey, time, window: { ...window } } : { key: shownKey, time };
    const returned = call(valuesOf(left), valuesOf(right), context);
    if (method === 'apply') {
      if (returned === undefined) {
        output.warn(
          'apply() returned nothing, which gives a null result. To skip a match, return [] from flatApply()',
        );
      }
      return [output.eventOf(id, key, time, returned)];
    }
    const budget = new CallBudget(id);
    return Array.from(iterableFrom(method, returned), (value) => {
      const result = output.eventOf(budget.nextId(), key, time, value);
      budget.spend(result.payload);
      return result;
    });
  }

  #reject({ id, key, time, window, left, right }: Match, output: Output, error: unknown): void {
    const storedKey = key === visibleKey(key) ? undefined : key;
    const match = {
      id,
      key: visibleKey(key),
      storedKey,
      time,
      window,
      left: payloadsOf(left),
      right: payloadsOf(right),
    };
    const record = { id, stage: 'apply', reason: `apply failed: ${messageOf(error)}`, time, match } as const;
    const first = firstOf(left);
    output.reject(record, first ?? firstOf(right), first ? 'left' : 'right');
  }
}
