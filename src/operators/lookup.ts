// What `latest()` and `asOf()` share: an event has one row or none, and its result is named by the event alone.
import { stringifyJson } from '../formats/json.js';
import { deserialize } from '../formats/payload.js';
import { visibleKey } from '../job/key.js';
import { LIMITS } from '../job/limits.js';
import type { AsOfPlan, LatestPlan } from '../job/plan.js';
import { messageOf } from '../support/show.js';
import { type Event, nameOf } from './event.js';
import { JoinMatching, pads } from './matching.js';
import type { Match, Output, Port } from './operator.js';
import { checkSize, resultRecord } from './outgoing.js';
import { unlessDeleted } from './rows.js';

export class LookupMatching extends JoinMatching {
  readonly eventPort: Port;
  readonly sideOutputs: string[];

  constructor(private readonly lookup: LatestPlan | AsOfPlan) {
    super(lookup);
    const { type, unmatched } = lookup;
    this.eventPort = {
      takes: 'events',
      side: 'left',
      nullKeys: pads(type, 'left') || unmatched ? 'keep' : 'drop',
    };
    this.sideOutputs = unmatched ? [unmatched] : [];
  }

  /** The row, if it is the event's partner. */
  partner(left: Event, row: Event | undefined, output: Output): Event | undefined {
    return unlessDeleted(row) && this.accepts(left, row!, output) ? row : undefined;
  }

  /** Settles an event. Returns its match, if this type of join emits one. */
  settle(left: Event, partner: Event | undefined, output: Output): Match | undefined {
    const { type, unmatched } = this.lookup;
    const { key, time } = left;
    const id = nameOf(left);
    if (!partner) output.count('Unmatched');
    if (!partner && unmatched) sendUnmatched(left, `${id}.unmatched`, unmatched, output);
    return (partner ? type !== 'anti' : pads(type, 'left'))
      ? { id, key, time, left, right: partner }
      : undefined;
  }
}

function sendUnmatched(event: Event, id: string, to: string, output: Output): void {
  try {
    const json = stringifyJson(deserialize(event.payload));
    output.aside(
      checkSize(resultRecord(id, visibleKey(event.key), event.time, json, to), LIMITS.resultBytes),
    );
  } catch (error) {
    const reason = `it could not go to the side output ${to}: ${messageOf(error)}`;
    output.reject({ id, stage: 'process', reason }, event, 'left');
  }
}
