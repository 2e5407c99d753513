import { type EventBridgeClient, PutEventsCommand } from '@aws-sdk/client-eventbridge';
import type { Outgoing } from '../operators/outgoing.js';
import type { Sink } from '../runtime/services.js';
import { SINK_LIMITS } from './sink-limits.js';

const SOURCE = 'kinesis-join';
const LONGEST_DETAIL_TYPE = 128;
const PASSING_FAULT = /^(Throttling|Internal)/;

/** Puts an event for each result on an EventBridge bus, by name or ARN. Rules tell jobs apart by `detail-type`. */
export class BusSink implements Sink {
  readonly limits = SINK_LIMITS.bus;

  constructor(
    private readonly client: Pick<EventBridgeClient, 'send'>,
    private readonly bus: string,
    private readonly jobName: string,
  ) {}

  async send(records: readonly Outgoing[]): Promise<readonly Outgoing[]> {
    const common = {
      EventBusName: this.bus,
      Source: SOURCE,
      DetailType: this.jobName.slice(-LONGEST_DETAIL_TYPE),
    };
    const { Entries = [] } = await this.client.send(
      new PutEventsCommand({ Entries: records.map(({ json }) => ({ ...common, Detail: json })) }),
    );
    const refused = records.filter((_, at) => !Entries[at]?.EventId);
    // Only when nothing went, since the caller sends the whole batch again after a throw.
    const fault =
      refused.length === records.length &&
      Entries.find(({ ErrorCode }) => ErrorCode && !PASSING_FAULT.test(ErrorCode));
    if (!fault) return refused;
    throw new Error(`The bus ${this.bus} refused a result: ${fault.ErrorCode}. ${fault.ErrorMessage ?? ''}`);
  }
}
