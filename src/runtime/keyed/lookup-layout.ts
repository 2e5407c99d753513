import { NEVER, START } from '../../operators/event.js';
import { Latest, latestMatch } from '../../operators/latest.js';
import type { Document } from '../../state/document.js';
import { type ChangeCounts, RowCache } from '../../state/keyed/row-cache.js';
import type { Chunk, Ingested, Invocation, JobContext, StateLayout } from '../layout.js';
import { KeyedLayout } from './keyed-layout.js';

const NOTHING_DUE: Ingested = { due: { event: NEVER, processing: NEVER }, watermark: START };

/** Plain `latest()`: rows live in cells, and events only read them, mostly from memory. */
export class LookupLayout implements StateLayout<ChangeCounts> {
  readonly shared: Document<ChangeCounts>;
  readonly resultDelay = 0;
  readonly settlesWithin = 0;
  readonly expiresByEventTime = false;
  readonly fire: StateLayout['fire'];
  readonly waiting: StateLayout['waiting'];
  readonly #keyed: KeyedLayout;
  readonly #rows: RowCache;

  constructor(private readonly context: JobContext) {
    this.#keyed = new KeyedLayout(context, new Latest(0));
    this.#rows = new RowCache(context.table, this.#keyed.cells, context.services.cacheBytes / 2);
    this.shared = this.#rows.changeCounts;
    // Cells may still hold events from a deploy that had `wait`, and large rows need sweeping.
    this.fire = this.#keyed.fire.bind(this.#keyed);
    this.waiting = this.#keyed.waiting.bind(this.#keyed);
  }

  async ingest(chunk: Chunk<ChangeCounts>, invocation: Invocation): Promise<Ingested> {
    const { events } = chunk;
    const keys = events.map(({ key }) => key);
    if (chunk.input === this.context.job.right!.name) {
      await this.#keyed.apply(chunk, START, invocation);
      await this.#rows.announce(keys);
      return NOTHING_DUE;
    }
    const { outlet } = invocation;
    const rows = await this.#rows.get(keys, chunk.shared);
    for (const event of events) {
      this.context.results.ofMatch(latestMatch(event, rows.get(event.key)?.row), event.key, outlet.add);
      if (outlet.isFull) await outlet.flush();
    }
    return NOTHING_DUE;
  }
}
