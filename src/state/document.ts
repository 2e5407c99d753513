import { uniqueId } from '../support/clock.js';
import { backOff } from '../support/concurrency.js';
import { type Item, jsonBody, jsonOf } from './item.js';
import type { Store } from './store.js';

export interface Versioned<T> {
  readonly value: T;
  /** Missing while nothing is stored. */
  readonly revision?: string;
}

/** A small JSON item that several functions change, each time from the revision they last read. */
export class Document<T> {
  constructor(
    private readonly store: Store,
    readonly pk: string,
    private readonly initial: T,
    /** Default: the current format. */
    private readonly version?: number,
  ) {}

  /** Several documents in one call. */
  static async readAll<T extends unknown[]>(
    store: Store,
    documents: { [At in keyof T]: Document<T[At]> },
  ): Promise<{ [At in keyof T]: Versioned<T[At]> }> {
    const items = await store.getMany(documents.map(({ pk }) => pk));
    return documents.map((document) => document.#parse(items.get(document.pk))) as {
      [At in keyof T]: Versioned<T[At]>;
    };
  }

  async read(): Promise<Versioned<T>> {
    return this.#parse(await this.store.get({ pk: this.pk }));
  }

  /** Writes over `known`. If someone else wrote first, returns theirs with `written` false. */
  async replace(known: Versioned<T>, value: T): Promise<Versioned<T> & { written: boolean }> {
    const revision = uniqueId(this.store.clock);
    const item = { pk: this.pk, version: this.version, revision, ...jsonBody(value) };
    if (await this.store.putOver(known.revision, item)) {
      return { value, revision, written: true };
    }
    const current = await this.read();
    return { ...current, written: current.revision === revision };
  }

  /** Applies `change` until it sticks. Returning the value it was given writes nothing. */
  async update(change: (value: T) => T, known?: Versioned<T>): Promise<Versioned<T>> {
    let current = known ?? (await this.read());
    for (let attempt = 0; ; attempt++) {
      const value = change(current.value);
      if (value === current.value) return current;
      const outcome = await this.replace(current, value);
      if (outcome.written) return outcome;
      current = outcome;
      if (attempt > 0) await backOff(this.store.clock, attempt, `others keep changing ${this.pk}`);
    }
  }

  #parse(item: Item | undefined): Versioned<T> {
    return item ? { value: jsonOf<T>(item), revision: item.revision } : { value: this.initial };
  }
}
