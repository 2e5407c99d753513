// Runs one job over files, a round at a time: ingest, fire, hand over the results.
import { isUtf8 } from 'node:buffer';
import type { JobPlan } from '../job/plan.js';
import type { RejectedRecord } from '../job/side-records.js';
import { Feed, type FeedSpec } from './feed.js';
import { LocalJob } from './local-job.js';
import { Merge, type ReplayRecord } from './merge.js';
import { Meter } from './meter.js';
import { inFileOrder, inTimeOrder } from './output-order.js';
import { type Report, Tally } from './report.js';
import { nextRound, ROUND_EVENTS } from './rounds.js';
import { startServers } from './servers.js';

const READABLE_BYTES = 1024;

export interface JobReplayOptions {
  /** Shards in each input stream. Default: 1. */
  readonly shards?: number;
  /** Key groups. Default: as when deployed. */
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
  readonly onBytes?: (bytes: number) => void;
  /** May be called many times with one message. */
  readonly warn?: (message: string) => void;
}

export async function replayJob(
  job: JobPlan,
  specs: readonly FeedSpec[],
  options: JobReplayOptions,
  upstream: Record<string, Report>,
): Promise<Report> {
  const { shards = 1, groups, batchSize, roundEvents = ROUND_EVENTS, onBytes, warn = () => {} } = options;
  const feeds = specs.map(
    (spec) => new Feed(spec, { warn, onBytes: Object.hasOwn(upstream, spec.input) ? undefined : onBytes }),
  );
  const [meter, tally] = [new Meter(), new Tally(specs, warn)];
  const servers = await startServers();
  try {
    const local = new LocalJob(job, servers, { shards, groups, batchSize, meter, telemetry: tally });
    await Promise.all([local.deploy(), ...feeds.map((feed) => feed.open())]);
    for (const { head, spec } of feeds) if (!head) warn(`There are no records in ${spec.label}`);
    const merge = new Merge(feeds);
    const unsent: string[] = [];

    for (let ended = false; !ended;) {
      const round = await nextRound(merge, roundEvents);
      for (const record of round) {
        tally.read(record);
        options.onRecord?.(record);
        if (record.problem) unsent.push(JSON.stringify(rejectionOf(record, record.problem)));
      }
      await local.ingest(round.filter(({ problem }) => !problem));
      ended = !merge.upcoming();
      await local.fire(ended ? { ...merge.moment, watermark: Infinity } : merge.moment);
      const results = inTimeOrder(await local.takeResults());
      tally.results += results.length;
      if (results.length > 0) await options.onResults?.(results);
    }

    const sideOutputs = await local.sideOutputs();
    if (unsent.length > 0) sideOutputs.set('rejected', unsent.concat(sideOutputs.get('rejected') ?? []));
    for (const [name, lines] of sideOutputs) {
      const ordered = name === 'rejected' ? inFileOrder(lines) : inTimeOrder(lines);
      sideOutputs.set(name, ordered);
      await options.onSideOutput?.(name, ordered);
    }
    return tally.report(sideOutputs, meter, upstream);
  } finally {
    await Promise.all([servers.stop(), ...feeds.map((feed) => feed.close())]);
  }
}

/** For a record that never reaches the job, which rejects all the others itself. */
function rejectionOf({ from, ordinal, line, data }: ReplayRecord, reason: string): RejectedRecord {
  const text = data.length <= READABLE_BYTES && isUtf8(data) ? data.toString() : undefined;
  return {
    id: `${from.input}:${ordinal}:unsent`,
    source: from.input,
    stage: 'decode',
    reason,
    file: from.label,
    line,
    data: data.toString('base64'),
    text,
  };
}
