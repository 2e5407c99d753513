// Keeps fire making passes while batches come, at about one write for every ten batching windows.
//
// One item says until when there may be news. Every group keeps looking until a little after that time,
// and reads the item again once it has let go. Ingest writes its entry first, and then sees to it that the
// time is not past. If it was, the groups may have stopped, so it also queues a run. No wake is lost.
import { SECOND } from '../job/duration.js';
import { Document } from '../state/document.js';
import type { JobContext } from './context.js';

const CLOCK_SKEW = 2 * SECOND;
const LONGEST_SPAN = 60 * SECOND;

export class Waker {
  readonly #document: Document<{ until: number }>;
  #until = 0;

  constructor(private readonly context: JobContext) {
    this.#document = new Document(context.store, 'awake', { until: 0 });
  }

  /** Has every group make a pass soon. The schedule is the backstop, so it never fails. */
  async notify(): Promise<void> {
    const { pace, services } = this.context;
    const { wake, clock, telemetry } = services;
    if (!wake || this.#until > clock.now()) return;
    try {
      const known = await this.#document.read();
      this.#until = known.value.until;
      if (this.#until > clock.now()) return;
      const isLooking = () => clock.now() < known.value.until + pace;
      // A lone batch should not keep a function waiting for more.
      const span = isLooking() ? Math.min(10 * pace, LONGEST_SPAN) : 0;
      const outcome = await this.#document.replace(known, { until: clock.now() + span });
      this.#until = outcome.value.until;
      if (!outcome.written || isLooking()) return;
      await wake({}, 0).catch(async (error: unknown) => {
        // Or later batches would take fire to be awake.
        this.#until = 0;
        await this.#document.replace(outcome, { until: 0 });
        throw error;
      });
    } catch (error) {
      telemetry.error('Could not wake the fire function. The next scheduled run will do its work', error);
    }
  }

  /** Whether a group must look again. */
  async isAwake(): Promise<boolean> {
    const { pace, services } = this.context;
    const holds = () => services.clock.now() < this.#until + pace + CLOCK_SKEW;
    if (!holds()) this.#until = (await this.#document.read()).value.until;
    return holds();
  }
}
