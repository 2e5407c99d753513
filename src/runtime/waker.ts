import { MINUTE, SECOND } from '../job/duration.js';
import { Document } from '../state/document.js';
import type { JobContext } from './layout.js';

/** Soon enough for results within five seconds, and late enough for one run to serve several batches. */
export const SOON = 2 * SECOND;
/** A promised run that has not started by then is taken to be lost. */
const OVERDUE = 10 * SECOND;

/** Asks for fire runs between the scheduled ones, with at most one promised at a time. */
export class Waker {
  readonly #promise: Document<{ at?: number }>;

  constructor(private readonly context: JobContext) {
    this.#promise = new Document(context.table, 'wake', {});
  }

  /** Makes sure that a run starts in about `delay`, or earlier. The schedule is the backstop, so it never fails. */
  async within(delay: number): Promise<void> {
    const { wake, clock, telemetry } = this.context.services;
    if (!wake || delay > MINUTE) return;
    try {
      const now = clock.now();
      const promised = now + delay;
      const isCovered = (at = Infinity) => at <= promised && at > now - OVERDUE;
      const { value } = await this.#promise.update((current) =>
        isCovered(current.at) ? current : { at: promised },
      );
      if (value.at === promised) await wake({ promised }, delay);
    } catch (error) {
      telemetry.error('Could not wake the fire function. The next scheduled run will do its work', error);
    }
  }

  /** A promised run calls this before it reads anything, so that later batches ask for another. */
  async started(promised: number): Promise<void> {
    await this.#promise.update((current) => (current.at === promised ? {} : current));
  }
}
