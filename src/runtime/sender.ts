import { bytesOf, checkSize, type Outgoing } from '../operators/outgoing.js';
import type { SideOutputs } from '../state/side-outputs.js';
import { inParallel, untilNoneLeft } from '../support/concurrency.js';
import { groupBy } from '../support/lists.js';
import type { Deployment, Destination } from './deployment.js';
import { packResults } from './pack-results.js';
import type { Counter, Services, Sink } from './services.js';

const CALLS_AT_ONCE = 8;
/** What one shard takes in about two seconds. A round that fails is sent again whole. */
const ROUND_RECORDS = 2000;
const ROUND_CHARACTERS = 2_000_000;

const COUNTERS = new Map<string | undefined, Counter>([
  [undefined, 'Results'],
  ['late', 'Late'],
  ['rejected', 'Rejected'],
]);

function requestsOf(records: readonly Outgoing[], { limits }: Sink): Outgoing[][] {
  const requests: Outgoing[][] = [];
  // A character takes at most three bytes, and a partition key 256 of them, so most rounds need no counting.
  const largest = records.reduce((most, { json }) => Math.max(most, 3 * (json.length + 256)), 0);
  const mayOverflow = largest * limits.records > limits.bytes;
  let bytes = 0;
  for (const record of records) {
    const size = mayOverflow ? bytesOf(record) : 0;
    if (requests.length === 0 || bytes + size > limits.bytes || requests.at(-1)!.length === limits.records) {
      requests.push([]);
      bytes = 0;
    }
    requests.at(-1)!.push(record);
    bytes += size;
  }
  return requests;
}

/** Takes results and side outputs to where they go. */
export class Sender {
  readonly #sinks = new Map<string | undefined, Sink | undefined>();

  constructor(
    private readonly deployment: Deployment,
    private readonly services: Services,
    private readonly sideOutputs: SideOutputs,
  ) {}

  /** The largest result that the output takes. */
  get resultBytes(): number {
    return this.#sinkOf(undefined)!.limits.recordBytes;
  }

  /** Throws if the output could never take the result. */
  checked(result: Outgoing): Outgoing {
    this.#sinkOf(undefined)!.check?.(result);
    return checkSize(result, this.resultBytes);
  }

  async send(records: readonly Outgoing[]): Promise<void> {
    for (let sent = 0; sent < records.length;) sent = await this.sendRound(records, sent);
  }

  /** Sends some of the records from `start` on, and returns how far it got. */
  async sendRound(records: readonly Outgoing[], start: number): Promise<number> {
    let end = start;
    for (
      let characters = 0;
      end < records.length && end - start < ROUND_RECORDS && characters < ROUND_CHARACTERS;
    ) {
      characters += records[end++]!.json.length;
    }
    for (const [to, own] of groupBy(records.slice(start, end), ({ to }) => to)) {
      await this.#sendTo(to, own);
      const counter = COUNTERS.get(to);
      if (counter) this.services.telemetry.count(counter, own.length);
    }
    return end;
  }

  async #sendTo(to: string | undefined, records: readonly Outgoing[]): Promise<void> {
    const sink = this.#sinkOf(to);
    // What is too large for its stream is kept in the table, since it has nowhere else to be rejected to.
    const isKept = (record: Outgoing) =>
      !sink || (to !== undefined && bytesOf(record) > sink.limits.recordBytes);
    const kept = records.filter(isKept).map(({ json }) => json);
    if (kept.length > 0) await this.sideOutputs.append(to!, kept);
    if (!sink) return;
    const rest = kept.length > 0 ? records.filter((record) => !isKept(record)) : records;
    const isPacked = to === undefined && this.deployment.packOutput;
    await inParallel(requestsOf(isPacked ? packResults(rest) : rest, sink), CALLS_AT_ONCE, (request) =>
      untilNoneLeft(this.services.clock, request, `${to ?? 'the output'} keeps refusing records`, (left) =>
        sink.send(left),
      ),
    );
  }

  #sinkOf(to: string | undefined): Sink | undefined {
    if (!this.#sinks.has(to)) {
      const { output, sideOutputStreams = {} } = this.deployment;
      let destination: Destination | undefined = output;
      if (to !== undefined)
        destination = Object.hasOwn(sideOutputStreams, to) ? { stream: sideOutputStreams[to]! } : undefined;
      this.#sinks.set(to, destination && this.services.sink(destination));
    }
    return this.#sinks.get(to);
  }
}
