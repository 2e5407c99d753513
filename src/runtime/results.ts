import { stringifyJson } from '../formats/json.js';
import { deserialize } from '../formats/payload.js';
import { visibleKey } from '../job/key.js';
import { LIMITS } from '../job/limits.js';
import { messageOf, show } from '../support/show.js';
import type { JobPlan, JoinContext } from '../job/plan.js';
import type { FailedMatch, RejectedRecord } from '../job/side-records.js';
import type { Event, Match } from '../operators/event.js';
import { refusePromise } from '../operators/process.js';
import type { Deployment } from './deployment.js';
import { Incoming } from './incoming.js';
import { type Outgoing, partitionKeyOf } from './outlet.js';
import { eventRejection, idOf, rejection } from './side-records.js';

/** DynamoDB's 400 KB, less the attributes' names. */
const TABLE_RESULT_BYTES = 400 * 1024 - 100;

type Send = (outgoing: Outgoing) => void;

function valueOf(event: Event | undefined): unknown {
  return event && (event.spareValue?.() ?? deserialize(event.payload));
}

const nameOf = (event: Event | undefined) => (event ? `${event.time}:${event.ref}` : '');

/** The records from one call of a user's function. They are sent only if the call ends well. */
export class CallOutput {
  readonly records: Outgoing[] = [];
  #characters = 0;

  constructor(
    private readonly id: string,
    private readonly key: string | null,
    private readonly resultBytes: number,
  ) {}

  emit(time: number, value: unknown, to?: string): void {
    refusePromise("the job's function", value);
    const { key, records } = this;
    const id = records.length === 0 ? this.id : `${this.id}.${records.length}`;
    const json = `{"id":"${id}","key":${JSON.stringify(key)},"time":${time},"value":${stringifyJson(value)}}`;
    const record = { to, id, key, json };
    const limit = to === undefined ? this.resultBytes : LIMITS.resultBytes;
    // A character takes at most three bytes, so most results need no counting.
    if (json.length * 4 > limit) {
      const bytes = Buffer.byteLength(json) + Buffer.byteLength(partitionKeyOf(record));
      if (bytes > limit) throw new RangeError(`the result takes ${bytes} bytes; the limit is ${limit}`);
    }
    if ((this.#characters += json.length) > LIMITS.outputBytesPerCall) {
      throw new RangeError(`one call emitted more than the limit of ${LIMITS.outputBytesPerCall} bytes`);
    }
    records.push(record);
  }
}

/** Turns matches into records, by the user's `apply`. */
export class Results {
  readonly #resultBytes: number;

  constructor(
    private readonly job: JobPlan,
    { output }: Deployment,
  ) {
    this.#resultBytes = 'table' in output ? TABLE_RESULT_BYTES : LIMITS.resultBytes;
  }

  forCall(id: string, key: string | null): CallOutput {
    return new CallOutput(id, key, this.#resultBytes);
  }

  ofMatch(match: Match, canonicalKey: string, send: Send): void {
    const { operation } = this.job;
    const { time, window } = match;
    const id = this.#idOf(match, canonicalKey);
    const key = visibleKey(canonicalKey);
    if ('left' in match && !match.right && (operation.kind === 'latest' || operation.kind === 'asOf')) {
      if (operation.unmatched) this.#sendUnmatched(match.left!, `${id}.unmatched`, operation.unmatched, send);
      if (operation.type === 'inner') return;
    }
    const context = window ? { key, time, window: { ...window } } : { key, time };
    try {
      if ('left' in match) this.#combine(id, valueOf(match.left), valueOf(match.right), context, send);
      else this.#combine(id, match.lefts.map(valueOf), match.rights.map(valueOf), context, send);
    } catch (error) {
      send(this.#rejection(id, match, key, error));
    }
  }

  /** Gives a rejected match to today's `apply`. Its results get the ids they would have had. */
  reapply(record: RejectedRecord, send: Send): void {
    const { left, right, ...context } = record.match!;
    const values = (stored: FailedMatch['left']) =>
      Array.isArray(stored) ? stored.map((payload) => deserialize(payload)) : stored && deserialize(stored);
    try {
      this.#combine(record.id, values(left), values(right), context, send);
    } catch (error) {
      const original = record.data === undefined ? undefined : Buffer.from(record.data, 'base64');
      send(rejection({ ...record, reason: applyFailure(error) }, original));
    }
  }

  #combine(id: string, left: unknown, right: unknown, context: JoinContext, send: Send): void {
    const { time } = context;
    const output = this.forCall(id, context.key);
    const values = this.job.combine!(left, right, context);
    refusePromise('flatApply', values);
    if (typeof values !== 'object' || typeof values?.[Symbol.iterator] !== 'function') {
      throw new TypeError(`flatApply must return an array or another iterable, got ${show(values)}`);
    }
    for (const value of values) output.emit(time, value);
    for (const record of output.records) send(record);
  }

  /** The same on a retry. A lookup is named by its event alone, and a pair by its events and window. */
  #idOf(match: Match, key: string): string {
    const { operation, left, right } = this.job;
    if (!('left' in match)) return idOf(JSON.stringify([left.name, right!.name, key, match.window.end]));
    if (operation.kind === 'latest' || operation.kind === 'asOf') return nameOf(match.left);
    const pair = `${nameOf(match.left)}+${nameOf(match.right)}`;
    return match.window ? `${pair}@${match.window.end}` : pair;
  }

  #sendUnmatched(event: Event, id: string, to: string, send: Send): void {
    const key = visibleKey(event.key);
    const output = this.forCall(id, key);
    try {
      output.emit(event.time, deserialize(event.payload), to);
      send(output.records[0]!);
    } catch (error) {
      const reason = `it could not go to the side output ${to}: ${messageOf(error)}`;
      const about = { id, source: this.job.left.name, key, time: event.time };
      send(rejection({ ...about, stage: 'process', reason }, Buffer.from(event.payload)));
    }
  }

  #rejection(id: string, match: Match, key: string | null, error: unknown): Outgoing {
    const payloadOf = (event: Event) => event.payload;
    const [left, right] =
      'left' in match
        ? [match.left?.payload, match.right?.payload]
        : [match.lefts.map(payloadOf), match.rights.map(payloadOf)];
    const { time, window } = match;
    const details = {
      id,
      stage: 'apply',
      reason: applyFailure(error),
      match: { key, time, window, left, right },
    } as const;
    const events = 'left' in match ? [match.left, match.right] : [match.lefts[0], match.rights[0]];
    const event = events[0] ?? events[1]!;
    if (event instanceof Incoming) return eventRejection(event, details);
    return rejection(
      { ...details, source: this.job[event.side]!.name, key, time },
      Buffer.from(event.payload),
    );
  }
}

const applyFailure = (error: unknown) => `apply failed: ${messageOf(error)}`;
