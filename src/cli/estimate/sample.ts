// Reads the files of an estimate: events as a stretch of traffic, and tables as the rows that exist.
import { type DecodedEvent, decodeRecord } from '../../formats/decode.js';
import { MINUTE, SECOND } from '../../job/duration.js';
import { sourcesOf } from '../../job/graph.js';
import type { SourcePlan } from '../../job/plan.js';
import { Feed, feedSpecOf } from '../../local/feed.js';
import { type FileRecord, LONG_AGO, readFileRecords } from '../../local/file-records.js';
import type { InputFile } from '../../local/input-files.js';
import { Merge } from '../../local/merge.js';
import type { JobGraph } from '../../operators/job-graph.js';
import { groupBy } from '../../support/lists.js';

const MOST_RECORDS = 250_000;
/** Of a larger table, the other rows are loaded only if an event has their key. */
const MOST_ROWS = 120_000;

export type Warn = (message: string) => void;

export interface SampleRecord {
  readonly input: string;
  readonly bytes: number;
  /** The highest time in the sample so far. */
  readonly clock: number;
  /** For each source of its input. An event with no time of its own has `LONG_AGO`. */
  readonly events: ReadonlyMap<
    SourcePlan,
    readonly Pick<DecodedEvent, 'payload' | 'time' | 'isFeedDelete'>[]
  >;
}

export interface SampleTable {
  readonly input: string;
  readonly rows: readonly SampleRecord[];
  /** In its files, which may be more than `rows`. */
  readonly records: number;
  readonly keys: number;
  /** How often its files show a key again. */
  readonly changesPerSecond: number;
}

export interface Sample {
  readonly traffic: readonly SampleRecord[];
  readonly tables: readonly SampleTable[];
}

export async function readSample(graph: JobGraph, files: readonly InputFile[], warn: Warn): Promise<Sample> {
  const keys = new Set<string | null>();
  const streams = files.filter(({ name }) => !graph.isTable(name));
  const traffic = await readTraffic(graph, streams, keys, warn);
  const tables: SampleTable[] = [];
  for (const [input, own] of groupBy(files, ({ name }) => name)) {
    if (graph.isTable(input)) tables.push(await readTable(sourcesOf(graph.job, input), own, keys, warn));
    else if (!traffic.some((record) => record.input === input))
      warn(`None of the records sampled is from '${input}'`);
  }
  if (streams.length > 0 ? traffic.length === 0 : tables.every(({ rows }) => rows.length === 0))
    throw new Error('The sample has no events that the job can read. `kinesis-join run` says why');
  return { traffic, tables };
}

function isReadable({ events, refusals, problem }: Omit<FileRecord, 'time'>, warn: Warn): boolean {
  if (problem || refusals.length > 0) warn('Some of the sample was rejected. `kinesis-join run` says why');
  return events.length > 0;
}

async function sampleRecordOf(
  sources: readonly SourcePlan[],
  data: Buffer,
  clock: number,
): Promise<SampleRecord> {
  const events = new Map<SourcePlan, Pick<DecodedEvent, 'payload' | 'time' | 'isFeedDelete'>[]>();
  for (const source of sources) {
    const decoded = (await decodeRecord(source, data, { arrival: LONG_AGO })).filter(
      (part) => 'payload' in part,
    );
    events.set(
      source,
      decoded.map(({ payload, time, isFeedDelete }) => ({ payload, time, isFeedDelete })),
    );
  }
  return { input: sources[0]!.name, bytes: data.length, clock, events };
}

async function readTraffic(
  graph: JobGraph,
  files: readonly InputFile[],
  keys: Set<string | null>,
  warn: Warn,
): Promise<SampleRecord[]> {
  const feeds = files.map((file) => new Feed(feedSpecOf(graph, file), { warn }));
  try {
    await Promise.all(feeds.map((feed) => feed.open()));
    const merge = new Merge(feeds);
    const records: SampleRecord[] = [];
    // Files with no times in common take turns, so that a long one does not crowd out the others.
    const inTurn = (turn: number) =>
      feeds.filter(({ head }) => head).find((_, at, { length }) => at === turn % length);
    for (
      let read = 0, feed;
      read < MOST_RECORDS && (feed = merge.isInterleaved ? merge.upcoming() : inTurn(read));
      read++
    ) {
      const record = await merge.take(feed);
      if (!isReadable(record, warn)) continue;
      for (const { key, time = 0 } of record.events) {
        keys.add(key);
        if (time > Math.max(record.arrival, 0) && merge.isInterleaved)
          warn(
            'Some of the sample is dated in the future. Such events are held longer, and may raise the estimate',
          );
      }
      records.push(await sampleRecordOf(feed.spec.sources, record.data, record.arrival));
    }
    return merge.isInterleaved ? records : evenlyMixed(records);
  } finally {
    await Promise.all(feeds.map((feed) => feed.close()));
  }
}

/** Each input is spread over the whole stretch, and its events take the times of their arrivals. */
function evenlyMixed(records: readonly SampleRecord[]): SampleRecord[] {
  const placed = [...groupBy(records, ({ input }) => input).values()].flatMap((own) =>
    own.map((record, at) => ({ record, share: at / own.length })),
  );
  const untimed = ({ events }: SampleRecord) =>
    new Map([...events].map(([source, own]) => [source, own.map((event) => ({ ...event, time: LONG_AGO }))]));
  return placed
    .sort((a, b) => a.share - b.share)
    .map(({ record }) => ({ ...record, clock: 0, events: untimed(record) }));
}

async function readTable(
  sources: readonly SourcePlan[],
  files: readonly InputFile[],
  wanted: ReadonlySet<string | null>,
  warn: Warn,
): Promise<SampleTable> {
  const rows: SampleRecord[] = [];
  const keys = new Set<string | null>();
  const repeats = { count: 0, first: Infinity, last: -Infinity };
  let records = 0;
  for (const { file } of files) {
    for await (const record of readFileRecords(file, sources, { warn })) {
      if (!isReadable(record, warn)) continue;
      const { key } = record.events[0]!;
      if (keys.has(key) && record.time !== undefined) {
        repeats.count++;
        repeats.first = Math.min(repeats.first, record.time);
        repeats.last = Math.max(repeats.last, record.time);
      }
      keys.add(key);
      if (++records <= MOST_ROWS || wanted.has(key)) rows.push(await sampleRecordOf(sources, record.data, 0));
    }
  }
  const span = Math.max(MINUTE, repeats.last - repeats.first) / SECOND;
  return { input: sources[0]!.name, rows, records, keys: keys.size, changesPerSecond: repeats.count / span };
}
