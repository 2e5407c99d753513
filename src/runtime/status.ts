/** What `kinesis-join status` shows. Times are epoch milliseconds; null means none yet. */
export interface JobStatus {
  /** The join, in words. */
  readonly job: string | null;
  readonly watermark: number | null;
  /** When the fire function last looked at the shards. */
  readonly checkedAt: number | null;
  /** The shard that holds the watermark back. */
  readonly heldBy: ShardStatus | null;
  readonly shards: readonly ShardStatus[];
  readonly waiting: {
    /** The watermark at which the next window, padding or timer fires. */
    readonly nextEventTime: number | null;
    readonly nextProcessingTime: number | null;
    /** Events in packed state, which includes some that have fired and are not yet dropped. */
    readonly storedEvents: number;
    /** Keys with a timer, counted up to 1,000 in each group. */
    readonly keysWithTimers: number;
  };
}

export interface ShardStatus {
  readonly input: string;
  readonly shardId: string;
  readonly state: 'active' | 'idle' | 'unread' | 'unheard' | 'unknown' | 'upstream' | 'drained';
  /** The state in a sentence, with what to look at. */
  readonly why: string;
  readonly watermark: number | null;
  /** When its last batch was processed. */
  readonly processedAt: number | null;
}
