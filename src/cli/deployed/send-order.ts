// The order in which `send` puts files' records. An input that falls silent stops holding the watermark, and its
// events are then late. So inputs go in step: by event time if the job file gives one, and else by share.
import { createHash } from 'node:crypto';
import { Feed, feedSpecOf } from '../../local/feed.js';
import {
  canBeReadTwice,
  type FileRecord,
  readFileRecords,
  type ReadOptions,
} from '../../local/file-records.js';
import type { InputFile } from '../../local/input-files.js';
import { Merge, spreadKeyOf } from '../../local/merge.js';
import type { JobGraph } from '../../operators/job-graph.js';
import { groupBy } from '../../support/lists.js';

export interface RecordToSend extends Pick<FileRecord, 'file' | 'line' | 'data' | 'problem'> {
  readonly input: string;
  readonly partitionKey: string;
}

/** One input's records, and how many of them have been taken. */
interface Lane {
  readonly records: AsyncIterator<RecordToSend> | Iterator<RecordToSend>;
  readonly total: number;
  taken: number;
}

/** A hash, since a key may be longer than Kinesis allows. */
const partitionKeyOf = (key: string) => createHash('sha1').update(key).digest('base64url');

/** With the job file, each key's records stay on one shard. */
export async function* inJobOrder(
  graph: JobGraph,
  files: readonly InputFile[],
  options: ReadOptions,
): AsyncGenerator<RecordToSend> {
  const feeds = files.map((file) => {
    const spec = feedSpecOf(graph, file);
    // Nothing here needs the watermark, for which another job's results would be read twice.
    const sources = spec.sources.map((source) => ({ ...source, upstream: undefined }));
    return new Feed({ ...spec, sources }, options);
  });
  await Promise.all(feeds.map((feed) => feed.open()));
  const merge = new Merge(feeds);
  async function* take(next: () => Feed | undefined): AsyncGenerator<RecordToSend> {
    for (let feed; (feed = next());) {
      const record = await merge.take(feed);
      yield { ...record, input: feed.spec.input, partitionKey: partitionKeyOf(spreadKeyOf(record)) };
    }
  }
  if (merge.isInterleaved) return yield* take(() => merge.upcoming());
  const recordsOf = (input: string) =>
    take(() => feeds.find(({ spec, head }) => head && spec.input === input));
  const count = (file: InputFile) => readFileRecords(file.file, feedSpecOf(graph, file).sources);
  yield* byShare(files, graph.tableInputs, recordsOf, count);
}

/** Without it, each input stays on one shard, and so in order. `tables` are the inputs that go first. */
export function inFileOrder(
  files: readonly InputFile[],
  tables: readonly string[],
  options: ReadOptions,
): AsyncGenerator<RecordToSend> {
  async function* recordsOf(input: string): AsyncGenerator<RecordToSend> {
    const partitionKey = partitionKeyOf(input);
    for (const { file } of files.filter(({ name }) => name === input)) {
      for await (const record of readFileRecords(file, [], options)) yield { ...record, input, partitionKey };
    }
  }
  return byShare(files, tables, recordsOf, ({ file }) => readFileRecords(file, []));
}

/** Tables go first. The other inputs then start together and end together. */
async function* byShare(
  files: readonly InputFile[],
  tables: readonly string[],
  recordsOf: (input: string) => AsyncGenerator<RecordToSend>,
  readAgain: (file: InputFile) => AsyncIterable<unknown>,
): AsyncGenerator<RecordToSend> {
  const inputs = groupBy(files, ({ name }) => name);
  for (const input of inputs.keys()) {
    if (!tables.includes(input) && inputs.size > 1) continue;
    yield* recordsOf(input);
    inputs.delete(input);
  }
  let lanes: Lane[] = [];
  for (const [input, own] of inputs) {
    if (own.every(({ file }) => canBeReadTwice(file))) {
      let total = 0;
      for (const file of own) for await (const record of readAgain(file)) if (record) total++;
      lanes.push({ records: recordsOf(input), total, taken: 0 });
    } else {
      // A pipe can be counted only by keeping it.
      const kept: RecordToSend[] = [];
      for await (const record of recordsOf(input)) kept.push(record);
      lanes.push({ records: kept.values(), total: kept.length, taken: 0 });
    }
  }
  const shareOf = ({ taken, total }: Lane) => taken / Math.max(1, total);
  while (lanes.length > 0) {
    const lane = lanes.reduce((behind, other) => (shareOf(other) < shareOf(behind) ? other : behind));
    const { done, value } = await lane.records.next();
    lane.taken++;
    if (done) lanes = lanes.filter((other) => other !== lane);
    else yield value;
  }
}
