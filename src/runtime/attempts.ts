// Code that hangs or runs out of memory never throws: it kills its function, and Lambda tries again for ever.
// So once attempts have died, each call's name is stored before it is made. A call that several attempts
// in a row have died in is not made again. An outage cannot pass for one, since it fails with an error.
import { Document, type Versioned } from '../state/document.js';
import type { Store } from '../state/store.js';

const DEATHS_ALLOWED = 3;
const MOST_SUSPECTS = 50;

export const KILLED = 'it kept hanging its function, or running it out of memory';

/** Asked before each call of the user's code. */
export interface Guard {
  /** False if the call must not be made. */
  allows(call: string): Promise<boolean>;
}

interface AttemptNote {
  /** An attempt has begun, and has not ended by itself. */
  readonly isRunning?: boolean;
  readonly call?: string;
  readonly deaths?: Readonly<Record<string, number>>;
}

export class Attempts implements Guard {
  #deaths: Record<string, number>;
  #call: string | undefined;

  private constructor(
    private readonly document: Document<AttemptNote>,
    private known: Versioned<AttemptNote>,
  ) {
    const { call, deaths = {} } = known.value;
    this.#deaths = Object.fromEntries(Object.entries(deaths).slice(-MOST_SUSPECTS));
    if (call !== undefined) this.#deaths[call] = (this.#deaths[call] ?? 0) + 1;
    this.diedBefore = known.value.isRunning ?? false;
  }

  /** Whether the last attempt that was watched died. */
  readonly diedBefore: boolean;

  /** `owner` is a shard or a group. */
  static async of(store: Store, owner: string): Promise<Attempts> {
    const document = new Document<AttemptNote>(store, `attempts#${owner}`, {});
    return new Attempts(document, await document.read());
  }

  /** Runs `work`, so that the next attempt can tell if this one dies in it. */
  async watch<T>(work: () => Promise<T>): Promise<T> {
    await this.#note({ isRunning: true });
    try {
      return await work();
    } finally {
      await this.#note({});
    }
  }

  async allows(call: string): Promise<boolean> {
    if ((this.#deaths[call] ?? 0) >= DEATHS_ALLOWED) return false;
    await this.#note({ isRunning: true, call });
    return true;
  }

  async #note(note: AttemptNote): Promise<void> {
    // Having got past a call clears it.
    if (this.#call !== undefined) delete this.#deaths[this.#call];
    this.#call = note.call;
    this.known = await this.document.update(() => ({ ...note, deaths: this.#deaths }), this.known);
  }
}
