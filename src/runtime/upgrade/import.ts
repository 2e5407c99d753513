// Copies what format 1 kept outside its cells: a log's events go to the direct inbox, and the timer
// indexes become pages. It can stop anywhere and go on, and doing a part twice changes nothing.
import type { Timer } from '../../job/process.js';
import { START } from '../../operators/event.js';
import { ROW } from '../../operators/rows.js';
import { TIMER_KINDS } from '../../operators/timers.js';
import { cellContent, Cells } from '../../state/cells.js';
import { Document, type Versioned } from '../../state/document.js';
import type { OldCell } from '../../state/format1/cell.js';
import { OldLog } from '../../state/format1/log.js';
import { DIRECT, Inbox } from '../../state/inbox.js';
import { jsonOf } from '../../state/item.js';
import { SLICES } from '../../state/key-hash.js';
import type { Lease } from '../../state/lease.js';
import type { Upgrade } from '../../state/manifest.js';
import type { Message } from '../../state/messages.js';
import { Pages } from '../../state/pages.js';
import type { ListedTimer } from '../../state/storage.js';
import { inParallel } from '../../support/concurrency.js';
import { chunksOf } from '../../support/lists.js';
import { type JobContext, OLD_CELLS } from '../context.js';
import type { Deadline } from '../deadline.js';
import { directEntry } from '../ingest/front.js';

const ENTRY_CHARACTERS = 2_000_000;
const OLD_ENTRIES_AT_ONCE = 1000;
const KEYS_PER_PAGE = 300;

interface Cursor {
  /** Of the old groups. */
  readonly group: number;
  /** In its log, or in the two indexes. */
  readonly position?: number;
  readonly kind?: number;
  readonly after?: ListedTimer;
  /** Entries written to the direct inbox. */
  readonly entries: number;
}

export class Import {
  readonly #document: Document<Cursor>;
  #cursor!: Versioned<Cursor>;

  constructor(
    private readonly context: JobContext,
    private readonly upgrade: Required<Pick<Upgrade, 'done'>> & Upgrade,
  ) {
    this.#document = new Document<Cursor>(context.store, 'import', { group: 0, entries: 0 });
  }

  /** False if time ran out. */
  async run(lease: Lease, deadline: Deadline): Promise<boolean> {
    const { shape } = this.upgrade;
    this.#cursor = await this.#document.read();
    while (this.#cursor.value.group < Number(shape.groups)) {
      if (deadline.isNear()) return false;
      await lease.keep();
      const cursor = this.#cursor.value;
      const next = await (shape.layout === 'packed' ? this.#copyEntries(cursor) : this.#copyTimers(cursor));
      this.#cursor = await this.#document.replace(this.#cursor, next);
    }
    return true;
  }

  /** The logs no longer change, so a second attempt makes the same entry at the same position. */
  async #copyEntries({ group, position = 0, entries }: Cursor): Promise<Cursor> {
    const { store, onLost, groups } = this.context;
    const { step, done } = this.upgrade;
    const keyed: Message[] = [];
    let [characters, count] = [0, 0];
    let next: Cursor = { group: group + 1, entries };
    for await (const entry of new OldLog(store, onLost, group, done.confirmed).entries(position)) {
      for (const { side, ...event } of entry.events) {
        keyed.push({ step, port: side === 'left' ? 0 : 1, event, at: 0, sequence: '' });
        characters += event.payload.length;
      }
      if (characters < ENTRY_CHARACTERS && ++count < OLD_ENTRIES_AT_ONCE) continue;
      next = { group, position: entry.position + 1, entries };
      break;
    }
    if (keyed.length === 0) return next;
    const { header, data } = directEntry({ shared: [], keyed }, groups);
    await new Inbox(store, DIRECT).append({ position: entries, isFirst: entries === 0 }, header, data);
    return { ...next, entries: entries + 1 };
  }

  async #copyTimers({ group, kind = 0, after, entries }: Cursor): Promise<Cursor> {
    const { timers, last } = await this.context.store.table.listTimers(TIMER_KINDS[kind]!, group, after);
    await inParallel(chunksOf(timers, KEYS_PER_PAGE), 4, (chunk) =>
      this.#writePage(TIMER_KINDS[kind]!, chunk),
    );
    if (last) return { group, kind, after: last, entries };
    return kind === 0 ? { group, kind: 1, entries } : { group: group + 1, entries };
  }

  async #writePage(kind: Timer['kind'], timers: readonly ListedTimer[]): Promise<void> {
    const { store, onLost } = this.context;
    const { step, rows } = this.upgrade;
    // A long key is named by its digest.
    const isReadable = ({ pk }: ListedTimer) => pk.startsWith(`${OLD_CELLS}#"`);
    const items = await store.getMany([
      ...new Set(timers.filter((timer) => !isReadable(timer)).map(({ pk }) => pk)),
    ]);
    const keys = [
      ...new Set(
        timers.filter(isReadable).map(({ pk }) => JSON.parse(pk.slice(OLD_CELLS.length + 1)) as string),
      ),
      ...Array.from(items.values(), (item) => jsonOf<OldCell>(item).key),
    ];
    if (keys.length === 0) return;
    if (rows !== undefined) await this.#copyHeldEvents(keys);
    const place = { time: Math.max(START, timers[0]!.time), slice: SLICES };
    await new Pages(store, onLost, step, kind).write(
      place,
      keys.map((key) => ({ key })),
    );
  }

  /** A lookup's old cell becomes its row's, which the next change writes over. */
  async #copyHeldEvents(keys: readonly string[]): Promise<void> {
    const { store, onLost } = this.context;
    const cells = new Cells(store, onLost, this.upgrade);
    await inParallel(
      [...(await cells.read(OLD_CELLS, keys))],
      16,
      async ([key, { entries, unsent = [] }]) => {
        await this.context.sender.send(unsent);
        const content = cellContent(entries.filter(([name]) => name !== ROW));
        await cells.writeBehind(this.context.cellPrefixOf(this.upgrade.step), key, content, -1);
      },
    );
  }
}
