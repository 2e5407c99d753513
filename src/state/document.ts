import { backOff } from '../support/concurrency.js';
import { type Item, jsonBody, jsonOf } from './item.js';
import type { Table } from './table.js';

export interface Versioned<T> {
  readonly value: T;
  /** Missing while nothing is stored. */
  readonly revision?: string;
}

/** A small JSON item that several functions change, each time from the revision they last read. */
export class Document<T> {
  constructor(
    private readonly table: Table,
    readonly pk: string,
    private readonly initial: T,
  ) {}

  /** Several documents in one call. */
  static async readAll<T extends unknown[]>(
    table: Table,
    documents: { [At in keyof T]: Document<T[At]> },
  ): Promise<{ [At in keyof T]: Versioned<T[At]> }> {
    const items = await table.getMany(documents.map(({ pk }) => pk));
    return documents.map((document) => document.#parse(items.get(document.pk))) as {
      [At in keyof T]: Versioned<T[At]>;
    };
  }

  async read(): Promise<Versioned<T>> {
    return this.#parse(await this.table.get({ pk: this.pk }));
  }

  /** Writes over `known`. If someone else wrote first, returns theirs with `written` false. */
  async replace(known: Versioned<T>, value: T): Promise<Versioned<T> & { written: boolean }> {
    const revision = this.table.uniqueId();
    if (await this.table.putOver(known.revision, { pk: this.pk, revision, ...jsonBody(value) })) {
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
      if (attempt > 0) await backOff(this.table.clock, attempt, `others keep changing ${this.pk}`);
    }
  }

  #parse(item: Item | undefined): Versioned<T> {
    return item ? { value: jsonOf<T>(item), revision: item.revision } : { value: this.initial };
  }
}
