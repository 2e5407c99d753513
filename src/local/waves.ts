// Shards are read concurrently. Where a join's results depend on the order of two records on different
// shards, the later one goes in a later wave, and waves run in turn.
import type { JobPlan } from '../job/plan.js';
import type { ReplayRecord, TimedEvent } from './merge.js';

/** Claims on one subject keep their order, unless neither is exclusive. */
interface Claim {
  readonly subject: string;
  readonly exclusive: boolean;
}

/** The latest wave in which each shard claimed a subject. */
interface History {
  readonly any: Map<string, number>;
  readonly exclusive: Map<string, number>;
}

const isBehind = ({ events, watermark }: ReplayRecord) => events.some(({ time }) => time <= watermark);

function claimsOf(job: JobPlan, { key, id, source }: TimedEvent, behind: boolean): Claim[] {
  const { operation } = job;
  if (key === null) return [];
  if (operation.kind === 'latest' || operation.kind === 'process') return [{ subject: key, exclusive: true }];
  // Of a producer's repeats, the first is the one that counts.
  const claims =
    id === undefined ? [] : [{ subject: JSON.stringify([source.name, key, id]), exclusive: true }];
  // A record behind the watermark may join a session that is open just then.
  const isSession = operation.kind === 'window' && operation.windows.kind === 'session';
  if (isSession) claims.push({ subject: key, exclusive: behind });
  return claims;
}

export class Waves {
  readonly #histories = new Map<string, History>();
  readonly #lastOfShard = new Map<string, number>();

  constructor(private readonly job: JobPlan) {}

  /** The first wave, from 0, in which the record may go. Call it in replay order. */
  place(record: ReplayRecord, shard: string): number {
    const behind = isBehind(record);
    const claims = record.events.flatMap((event) => claimsOf(this.job, event, behind));
    // A shard keeps its own order, or the job would take a lower sequence number for a repeat.
    let wave = this.#lastOfShard.get(shard) ?? 0;
    for (const { subject, exclusive } of claims) {
      for (const [other, theirs] of this.#historyOf(subject)[exclusive ? 'any' : 'exclusive']) {
        if (other !== shard) wave = Math.max(wave, theirs + 1);
      }
    }
    for (const { subject, exclusive } of claims) {
      const history = this.#historyOf(subject);
      history.any.set(shard, wave);
      if (exclusive) history.exclusive.set(shard, wave);
    }
    this.#lastOfShard.set(shard, wave);
    return wave;
  }

  #historyOf(subject: string): History {
    const history = this.#histories.get(subject) ?? { any: new Map(), exclusive: new Map() };
    this.#histories.set(subject, history);
    return history;
  }
}
