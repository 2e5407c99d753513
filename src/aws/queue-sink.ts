import { SendMessageBatchCommand, type SQSClient } from '@aws-sdk/client-sqs';
import type { Outgoing } from '../operators/outgoing.js';
import type { Sink } from '../runtime/services.js';
import { digest } from '../support/digest.js';
import { SINK_LIMITS } from './sink-limits.js';

/** Sends a message for each result to an SQS queue, by its URL. */
export class QueueSink implements Sink {
  readonly limits = SINK_LIMITS.queue;

  constructor(
    private readonly client: Pick<SQSClient, 'send'>,
    private readonly url: string,
  ) {}

  async send(records: readonly Outgoing[]): Promise<readonly Outgoing[]> {
    const isFifo = this.url.endsWith('.fifo');
    const Entries = records.map(({ id, key, json }, at) => ({
      Id: String(at),
      MessageBody: bodyOf(json),
      ...(isFifo && { MessageGroupId: fifoName(key ?? id), MessageDeduplicationId: fifoName(id) }),
    }));
    const { Failed = [] } = await this.client.send(
      new SendMessageBatchCommand({ QueueUrl: this.url, Entries }),
    );
    // Only when nothing went, since the caller sends the whole batch again after a throw.
    const fault = Failed.length === records.length && Failed.find(({ SenderFault }) => SenderFault);
    if (fault)
      throw new Error(`The queue ${this.url} refused a result: ${fault.Code}. ${fault.Message ?? ''}`);
    const refused = new Set(Failed.map(({ Id }) => Number(Id)));
    return records.filter((_, at) => refused.has(at));
  }
}

/** Of the characters that SQS refuses, JSON leaves only these two unescaped. */
function bodyOf(json: string): string {
  return json.replace(/[\ufffe\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16)}`);
}

/** A FIFO queue's ids are up to 128 ASCII letters, digits and punctuation marks. */
function fifoName(text: string): string {
  return /^[!-~]{1,128}$/.test(text) ? text : digest(JSON.stringify(text), 22);
}
