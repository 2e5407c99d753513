import { BatchWriteItemCommand } from '@aws-sdk/client-dynamodb';
import { PutRecordsCommand, type PutRecordsRequestEntry } from '@aws-sdk/client-kinesis';
import { chunksOf, groupBy } from '../support/lists.js';
import { inParallel, untilNoneLeft } from '../support/concurrency.js';
import { digest } from '../state/digest.js';
import { FORMAT_VERSION } from '../state/item.js';
import type { SideOutputs } from '../state/side-outputs.js';
import { type Deployment, streamAddress } from './deployment.js';
import type { Counter, Services } from './services.js';

/** A record ready to be sent. Cells store these, so the shape is part of the stored format. */
export interface Outgoing {
  /** A side output's name. Without one, it is a result. */
  readonly to?: string;
  readonly id: string;
  readonly key: string | null;
  readonly json: string;
}

const RECORDS_PER_PUT = 500;
/** Under the 5 MiB that every Kinesis server takes in one call. */
const BYTES_PER_PUT = 4_000_000;
const ITEMS_PER_WRITE = 25;
const CALLS_AT_ONCE = 4;
const BUFFER_CHARACTERS = 1_000_000;
const LONGEST_PARTITION_KEY = 256;
const COUNTERS = new Map<string | undefined, Counter>([
  [undefined, 'Results'],
  ['late', 'Late'],
  ['rejected', 'Rejected'],
]);

export function partitionKeyOf({ id, key }: Outgoing): string {
  if (key === null) return id;
  return key.length <= LONGEST_PARTITION_KEY && key.isWellFormed() ? key : digest(JSON.stringify(key), 22);
}

/** One invocation's output, buffered and sent in batches. */
export class Outlet {
  #buffer: Outgoing[] = [];
  #characters = 0;
  #sending = Promise.resolve();

  constructor(
    private readonly deployment: Deployment,
    private readonly services: Services,
    private readonly sideOutputs: SideOutputs,
  ) {}

  readonly add = (outgoing: Outgoing): void => {
    this.#buffer.push(outgoing);
    this.#characters += outgoing.json.length;
  };

  get isFull(): boolean {
    return this.#characters >= BUFFER_CHARACTERS;
  }

  /** Resolves once everything added so far is sent, including what another caller's flush took. */
  flush(): Promise<void> {
    const taken = this.#buffer;
    [this.#buffer, this.#characters] = [[], 0];
    if (taken.length > 0) this.#sending = this.#sending.then(() => this.#send(taken));
    return this.#sending;
  }

  async #send(all: Outgoing[]): Promise<void> {
    const { output, sideOutputStreams = {} } = this.deployment;
    for (const [to, added] of groupBy(all, (outgoing) => outgoing.to)) {
      // A source joined with itself reports each of its records from both sides.
      const records = to === undefined ? added : distinct(added);
      if (to === undefined) {
        await ('stream' in output
          ? this.#toStream(output.stream, records)
          : this.#toTable(output.table, records));
      } else if (Object.hasOwn(sideOutputStreams, to)) {
        await this.#toStream(sideOutputStreams[to]!, records);
      } else {
        await this.sideOutputs.append(
          to,
          records.map(({ json }) => json),
        );
      }
      const counter = COUNTERS.get(to);
      if (counter) this.services.telemetry.count(counter, records.length);
    }
  }

  async #toStream(stream: string, records: readonly Outgoing[]): Promise<void> {
    const { kinesis, clock } = this.services;
    await inParallel(putsOf(records), CALLS_AT_ONCE, (put) =>
      untilNoneLeft(clock, put, `${stream} keeps refusing records`, async (Records) => {
        const reply = await kinesis.send(
          new PutRecordsCommand({ ...streamAddress(stream), Records: [...Records] }),
        );
        return reply.FailedRecordCount ? Records.filter((_, at) => reply.Records![at]!.ErrorCode) : [];
      }),
    );
  }

  async #toTable(table: string, results: readonly Outgoing[]): Promise<void> {
    const { dynamodb, clock } = this.services;
    const requests = distinct(results).map((result) => ({ PutRequest: { Item: resultItem(result) } }));
    await inParallel(chunksOf<object>(requests, ITEMS_PER_WRITE), CALLS_AT_ONCE, (chunk) =>
      untilNoneLeft(clock, chunk, `${table} keeps refusing items`, async (left) => {
        const reply = await dynamodb.send(
          new BatchWriteItemCommand({ RequestItems: { [table]: [...left] } }),
        );
        return Object.values(reply.UnprocessedItems ?? {}).flat();
      }),
    );
  }
}

function distinct(records: readonly Outgoing[]): Outgoing[] {
  return [...new Map(records.map((record) => [record.id, record])).values()];
}

function putsOf(records: readonly Outgoing[]): PutRecordsRequestEntry[][] {
  const puts: PutRecordsRequestEntry[][] = [];
  let bytes = Infinity;
  for (const record of records) {
    const entry = { PartitionKey: partitionKeyOf(record), Data: Buffer.from(record.json) };
    const size = entry.Data.length + 3 * entry.PartitionKey.length;
    if (bytes + size > BYTES_PER_PUT || puts.at(-1)!.length === RECORDS_PER_PUT) {
      puts.push([]);
      bytes = 0;
    }
    puts.at(-1)!.push(entry);
    bytes += size;
  }
  return puts;
}

function resultItem({ id, key, json }: Outgoing) {
  // The value stays text, since parsing would round large integers. Quotes inside the key are escaped.
  const [, time, value] = /,"time":(-?\d+),"value":(.*)}$/s.exec(json)!;
  return {
    id: { S: id },
    key: key === null ? { NULL: true } : { S: key },
    time: { N: time! },
    value: { S: value! },
    v: { N: String(FORMAT_VERSION) },
  };
}
