// Runs one job over files, a round at a time: ingest, fire, hand over the results.
import { isUtf8 } from 'node:buffer';
import { DynamoTable } from '../aws/dynamo-table.js';
import { Meter } from '../cost/meter.js';
import { filterWarning } from '../formats/name-filter.js';
import { SECOND } from '../job/duration.js';
import { isTable, sourcesOf } from '../job/graph.js';
import type { RejectedRecord } from '../job/side-records.js';
import type { JobGraph } from '../operators/job-graph.js';
import type { Telemetry } from '../runtime/services.js';
import { batchesOf, INVOCATION_LIMITS } from './batches.js';
import { startDynamoDB } from './embedded-dynamodb.js';
import { Feed, type FeedSpec } from './feed.js';
import { LONG_AGO, readFileRecords, type ReadOptions } from './file-records.js';
import { LocalJob } from './local-job.js';
import { shouldShareStream } from './lookup-order.js';
import { Merge, type ReplayRecord } from './merge.js';
import { inFileOrder, inTimeOrder, inVersionOrder } from './output-order.js';
import type { Report } from './report.js';
import { nextRound, ROUND_EVENTS } from './rounds.js';
import { Tally } from './tally.js';

const TABLE = 'state';
const READABLE_BYTES = 1024;

export interface JobReplayOptions {
  /** Shards in each input stream. Default: 1. */
  readonly shards?: number;
  /** Key groups. Default: 1. */
  readonly groups?: number;
  /** The most records in one invocation. Default: Lambda's limit. */
  readonly batchSize?: number;
  /** Events ingested between one firing and the next. */
  readonly roundEvents?: number;
  /** Results as JSON, a round at a time. The replay waits for it. */
  readonly onResults?: (lines: string[]) => void | Promise<void>;
  /** A side output's records as JSON, `late` and `rejected` included, when a job has finished. */
  readonly onSideOutput?: (name: string, lines: string[]) => void | Promise<void>;
  /** Each record, in replay order. */
  readonly onRecord?: (record: ReplayRecord) => void;
  /** Each event that passes between two steps. */
  readonly watch?: Telemetry['watch'];
  readonly onBytes?: (bytes: number) => void;
  /** May be called many times with one message. */
  readonly warn?: (message: string) => void;
}

export async function replayJob(
  graph: JobGraph,
  { loaded, fed }: Record<'loaded' | 'fed', readonly FeedSpec[]>,
  options: JobReplayOptions,
  upstream: Record<string, Report>,
): Promise<Report> {
  const { shards = 1, groups = 1, batchSize, roundEvents = ROUND_EVENTS, onBytes, warn = () => {} } = options;
  const { job } = graph;
  const feeds = fed.map(
    (spec) => new Feed(spec, { warn, onBytes: Object.hasOwn(upstream, spec.input) ? undefined : onBytes }),
  );
  const [meter, tally] = [new Meter(), new Tally(graph, warn, options.watch)];
  const unsent: string[] = [];

  /** Gives those that can be put on a stream. */
  function admit(records: readonly ReplayRecord[]): ReplayRecord[] {
    for (const record of records) {
      tally.read(record);
      options.onRecord?.(record);
      if (record.problem) unsent.push(JSON.stringify(rejectionOf(record, record.problem)));
    }
    return records.filter(({ problem }) => !problem);
  }

  async function handOver(results: readonly string[]): Promise<void> {
    tally.results += results.length;
    if (results.length > 0) await options.onResults?.((isTable(job) ? inVersionOrder : inTimeOrder)(results));
  }

  const server = await startDynamoDB();
  try {
    await Promise.all([server.createTable(TABLE), ...feeds.map((feed) => feed.open())]);
    for (const { head, spec } of feeds) if (!head) warn(`There are no records in ${spec.label ?? spec.path}`);
    const merge = new Merge(feeds);
    const sharesStream = shouldShareStream(graph, merge, groups);
    const settings = { shards, groups, batchSize, sharesStream, meter, telemetry: tally };
    const local = new LocalJob(job, new DynamoTable(server.client, TABLE), settings);

    for (const [load, spec] of loaded.entries()) {
      const rows = rowsToLoad(spec, load, { warn, onBytes });
      for await (const batch of batchesOf(rows, INVOCATION_LIMITS, ({ data }) => data.length))
        await local.load(admit(batch), load);
    }
    if (loaded.length > 0) await handOver(await local.process([]));
    for (let ended = false; !ended;) {
      const round = admit(await nextRound(merge, roundEvents));
      ended = !merge.upcoming();
      await handOver(
        await local.process(round, ended ? { ...merge.moment, watermark: Infinity } : merge.moment),
      );
    }
    for (const warning of sourcesOf(job).map(filterWarning)) if (warning) warn(warning);

    const sideOutputs = await local.sideOutputs();
    if (unsent.length > 0) sideOutputs.set('rejected', unsent.concat(sideOutputs.get('rejected') ?? []));
    for (const [name, lines] of sideOutputs) {
      const ordered = name === 'rejected' ? inFileOrder(lines) : inTimeOrder(lines);
      sideOutputs.set(name, ordered);
      await options.onSideOutput?.(name, ordered);
    }
    return tally.report(feeds, sideOutputs, meter, upstream);
  } finally {
    await Promise.all([server.stop(), ...feeds.map((feed) => feed.close())]);
  }
}

/** A row with no time of its own loses to every change, and wins over those of earlier loads. */
async function* rowsToLoad(from: FeedSpec, load: number, options: ReadOptions): AsyncGenerator<ReplayRecord> {
  let ordinal = 0;
  for await (const row of readFileRecords(from.path, from.sources, { ...options, bareRow: true })) {
    yield { ...row, from, ordinal: ++ordinal, watermark: -Infinity, arrival: LONG_AGO + load * SECOND };
  }
  if (ordinal === 0) options.warn?.(`There are no records in ${from.path}`);
}

/** For a record that never reaches the job, which rejects all the others itself. */
function rejectionOf({ from, ordinal, file, line, data }: ReplayRecord, reason: string): RejectedRecord {
  const text = data.length <= READABLE_BYTES && isUtf8(data) ? data.toString() : undefined;
  return {
    id: `${from.input}:${ordinal}:unsent`,
    source: from.input,
    stage: 'decode',
    reason,
    file,
    line,
    data: data.toString('base64'),
    text,
  };
}
