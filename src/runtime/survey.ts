import type { _Record, Shard } from '@aws-sdk/client-kinesis';
import { decodeRecord } from '../formats/decode.js';
import { messageOf } from '../support/show.js';
import { inputsOf, type SourcePlan } from '../job/plan.js';
import { START } from '../operators/event.js';
import { inParallel } from '../support/concurrency.js';
import { jobClockOf } from '../state/job-clock.js';
import { isCovered, type Progress, readProgress, shardName } from '../state/progress.js';
import { type ShardNote, type SurveyNotes, surveyNotesOf } from '../state/survey-notes.js';
import { Table } from '../state/table.js';
import type { JobContext } from './layout.js';
import { listShards, probe } from './probe.js';
import { CLOCK_TOLERANCE, readingsOf } from './read-records.js';
import { shardWatermark, type SurveyedShard } from './watermark.js';

const PROBES_AT_ONCE = 16;

interface Listed {
  readonly source: SourcePlan;
  readonly name: string;
  readonly shard: Shard;
  /** How far the upstream job's results are complete, read before the shard is. */
  readonly upstream: number | undefined;
}

/** Finds out, for every shard of the inputs, whether it holds the watermark and at what. */
export class Survey {
  readonly #now: number;

  constructor(private readonly context: JobContext) {
    this.#now = context.services.clock.now();
  }

  async run(): Promise<SurveyedShard[]> {
    const { job, table } = this.context;
    const document = surveyNotesOf(table);
    const before = await document.read();
    const listed: Listed[] = [];
    for (const source of inputsOf(job))
      if (source !== job.broadcast) listed.push(...(await this.#list(source)));
    const progress = await readProgress(
      table,
      listed.map(({ name }) => name),
    );
    const hasStarted = [...progress.values()].some(({ sequence }) => sequence !== undefined);
    const startedAt = before.value.startedAt ?? (hasStarted ? this.#now : undefined);

    const surveyed = new Array<SurveyedShard>(listed.length);
    await inParallel([...listed.entries()], PROBES_AT_ONCE, async ([at, shard]) => {
      const known = before.value.shards[shard.name] ?? { state: 'unheard', listedAt: this.#now };
      surveyed[at] = await this.#look(shard, progress.get(shard.name)!, known, startedAt);
    });
    await this.#checkUnlisted(before.value, new Set(progress.keys()));
    const notes = { startedAt, shards: Object.fromEntries(surveyed.map(({ name, note }) => [name, note])) };
    // Another run's notes are as good as these, so losing the race is fine.
    if (JSON.stringify(notes) !== JSON.stringify(before.value)) await document.replace(before, notes);
    return surveyed;
  }

  async #list(source: SourcePlan): Promise<Listed[]> {
    const { deployment, services } = this.context;
    const { stream, upstreamTable } = deployment.inputs[source.name]!;
    const upstreamClock =
      upstreamTable && jobClockOf(new Table(services.dynamodb, upstreamTable, services.clock));
    const upstream = upstreamClock ? (await upstreamClock.read()).value.settled : undefined;
    const shards = await listShards(services.kinesis, stream);
    return shards.map((shard) => ({ source, shard, upstream, name: shardName(source.name, shard.ShardId!) }));
  }

  async #look(
    listed: Listed,
    progress: Progress,
    known: ShardNote,
    startedAt: number | undefined,
  ): Promise<SurveyedShard> {
    const { source, name, shard, upstream } = listed;
    const idleAt = (progress.activeAt ?? Math.max(known.listedAt, startedAt ?? this.#now)) + source.idleAfter;
    const isClosed = shard.SequenceNumberRange?.EndingSequenceNumber !== undefined;
    let note = known;
    if (known.state !== 'drained') {
      const isActive =
        progress.activeAt !== undefined && this.#now < idleAt && !isClosed && upstream === undefined;
      note = isActive
        ? { state: 'active', listedAt: known.listedAt }
        : await this.#probe(listed, progress, known, isClosed).catch((error) =>
            this.#unknown(name, known, error),
          );
      if (note.state === 'idle' && this.#now < idleAt) note = { ...note, state: 'unheard' };
    }
    const watermark = upstream === undefined ? shardWatermark(source, progress) : (note.watermark ?? START);
    return { name, source, progress, note, idleAt, watermark };
  }

  #unknown(name: string, known: ShardNote, error: unknown): ShardNote {
    this.context.services.telemetry.warn(
      `Could not read ${name}, so it holds the watermark: ${messageOf(error)}`,
    );
    return { ...known, state: 'unknown', error: messageOf(error).slice(0, 200) };
  }

  async #probe(listed: Listed, progress: Progress, known: ShardNote, isClosed: boolean): Promise<ShardNote> {
    const { source, name, shard, upstream } = listed;
    const { stream } = this.context.deployment.inputs[source.name]!;
    let lowest = Infinity;
    const target = { stream, shardId: shard.ShardId!, progress, quietThrough: known.quietThrough };
    const { unread, reached, quietThrough } = await probe(this.context, target, async (records) => {
      lowest = Math.min(lowest, await this.#lowestTime(source, records, upstream === undefined));
      return upstream === undefined && lowest < Infinity;
    });
    const waiting = unread[0]?.SequenceNumber;
    const sawFirstUnread = waiting !== undefined || reached !== 'neither';
    if (sawFirstUnread && !(waiting && isCovered(waiting, known.waiting)))
      await this.#checkExpired(name, known, progress);

    const note = {
      listedAt: known.listedAt,
      quietThrough,
      waiting: sawFirstUnread ? waiting : known.waiting,
    };
    if (reached === 'end' && isClosed && unread.length === 0) return { ...note, state: 'drained' };
    // A shard that closed after it was listed has children that the list lacks.
    const isComplete = reached === 'tip' || (reached === 'end' && isClosed);
    if (upstream !== undefined) {
      const watermark = isComplete ? Math.min(upstream, lowest - 1) : known.watermark;
      return { ...note, watermark, state: isComplete && lowest > upstream ? 'upstream' : 'unread' };
    }
    return { ...note, state: lowest < Infinity ? 'unread' : isComplete ? 'idle' : 'unknown' };
  }

  /** Records that will be rejected, or are stamped in the future, cannot be made late, so they hold nothing. */
  async #lowestTime(source: SourcePlan, records: readonly _Record[], anyWillDo: boolean): Promise<number> {
    let lowest = Infinity;
    for (const { Data, ApproximateArrivalTimestamp } of records) {
      const arrival = ApproximateArrivalTimestamp!.getTime();
      for (const reading of readingsOf(this.context.job, source.name)) {
        for (const part of await decodeRecord(reading.source, Buffer.from(Data!), { arrival })) {
          if ('reason' in part) continue;
          if (part.time <= Math.max(arrival + CLOCK_TOLERANCE, this.#now + CLOCK_TOLERANCE))
            lowest = Math.min(lowest, part.time);
        }
      }
      if (anyWillDo && lowest < Infinity) break;
    }
    return lowest;
  }

  async #checkUnlisted({ shards }: SurveyNotes, listed: ReadonlySet<string>): Promise<void> {
    const gone = Object.keys(shards).filter((name) => !listed.has(name) && shards[name]!.waiting);
    for (const [name, progress] of await readProgress(this.context.table, gone)) {
      await this.#checkExpired(name, shards[name]!, progress);
    }
  }

  async #checkExpired(name: string, { waiting }: ShardNote, progress: Progress): Promise<void> {
    if (waiting === undefined || isCovered(waiting, progress.sequence)) return;
    await this.context.onLost(
      `records of ${name}, from ${waiting} on, left Kinesis before they were processed`,
    );
  }
}
