// The steps that look at one event and keep nothing.
import { canonicalKey, privateKey } from '../job/key.js';
import type { FunctionPlan, SourcePlan, UnionPlan } from '../job/plan.js';
import { type Event, idOf, renamed } from './event.js';
import { type Operator, type Output, PASSING } from './operator.js';
import { CallBudget, iterableFrom, refusePromise, valueOf } from './user-code.js';

/** The event with another value. */
export function withValue(event: Event, value: unknown, output: Output): Event {
  return { ...event, payload: output.payloadOf(value), spareValue: undefined };
}

/** For a function that only looks: the value stays at hand for the next step. */
function peek(event: Event): [value: unknown, event: Event] {
  const value = valueOf(event);
  return [value, event.spareValue ? { ...event, spareValue: once(value) } : event];
}

export function once(value: unknown): () => unknown {
  return () => {
    const given = value;
    value = undefined;
    return given;
  };
}

type Logic = (call: FunctionPlan['call'], event: Event, output: Output) => void;

const LOGIC: Record<FunctionPlan['kind'], Logic> = {
  filter(call, given, output) {
    const [value, event] = peek(given);
    if (refusePromise('filter', call(value))) output.emit(event);
  },
  keyBy(call, given, output) {
    const [value, event] = peek(given);
    output.emit({ ...event, key: canonicalKey(call(value)) ?? privateKey(event.ref) });
  },
  map(call, event, output) {
    output.emit(withValue(event, call(valueOf(event)), output));
  },
  flatMap(call, event, output) {
    const budget = new CallBudget(`${idOf(event)}#`);
    const events = Array.from(iterableFrom('flatMap', call(valueOf(event))), (value) => {
      const made = renamed(withValue(event, value, output), budget.nextId());
      budget.spend(made.payload);
      return made;
    });
    for (const made of events) output.emit(made);
  },
};

export function functionOperator({ kind, call }: FunctionPlan): Operator {
  return {
    name: kind,
    ports: [PASSING],
    describe: ([input]) => `${input}.${kind}()`,
    plain: { onEvent: (event, _port, output) => LOGIC[kind](call, event, output) },
  };
}

export function unionOperator({ inputs }: UnionPlan): Operator {
  return {
    name: 'union',
    ports: inputs.map(() => PASSING),
    describe: ([first, ...others]) => `${first}.union(${others.join(', ')})`,
    // One event may come by two ways.
    plain: { onEvent: (event, port, output) => output.emit(renamed(event, `${idOf(event)}|${port}`)) },
  };
}

/** Ingest makes a source's events, and the step only passes them on. */
export function sourceOperator({ name }: SourcePlan): Operator {
  return {
    name,
    ports: [PASSING],
    describe: () => name,
    plain: { onEvent: (event, _port, output) => output.emit(event) },
  };
}
