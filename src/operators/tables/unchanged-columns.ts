// A feed may leave out a large column that did not change. The change that has its value may come later, as a
// loaded row does, and must then give that column although it has lost as a whole.
import { deserialize, serialize } from '../../formats/payload.js';
import { show } from '../../support/show.js';
import type { Event } from '../event.js';
import { storeEvent } from '../key-state.js';
import type { KeyScope } from '../operator.js';
import { changeRow, readRow, ROW, unlessDeleted } from '../rows.js';

/** For each column that the row's own change left out: the time of its value, or null if it has none. */
type Borrowed = [column: string, time: number | null][];

const BORROWED = 'borrowed';

const columnsOf = ({ payload }: Event) => deserialize(payload) as Record<string, unknown>;

/** Returns the row, if the change has altered it. */
export function changeColumns(event: Event, scope: KeyScope): Event | undefined {
  const { key, state, output } = scope;
  const { unchanged } = event.change!;
  const stored = state.get(BORROWED);
  if (!unchanged && stored === undefined) return changeRow(state, event);
  const borrowed = JSON.parse(stored ?? '[]') as Borrowed;
  const before = unlessDeleted(readRow(state, key));
  const row = changeRow(state, event);
  if (!row) return before && unlessDeleted(event) && lend(event, before, borrowed, scope);
  if (!unchanged) return (state.delete(BORROWED), row);
  const [times, columns] = [new Map(borrowed), columnsOf(row)];
  const next: Borrowed = unchanged.map((column) => {
    if (Object.hasOwn(columns, column)) return [column, times.get(column) ?? before!.time];
    output.warn(
      `'${output.sources[0]}': the feed left out the unchanged column ${show(column)} of a row that is not ` +
        'stored under that key, so the row lacks it. Load the table, or have the feed send whole old rows',
    );
    return [column, null];
  });
  state.set(BORROWED, JSON.stringify(next));
  return row;
}

function lend(older: Event, row: Event, borrowed: Borrowed, { state }: KeyScope): Event | undefined {
  const [offered, columns] = [columnsOf(older), columnsOf(row)];
  const taken = borrowed.filter(
    ([column, time]) => Object.hasOwn(offered, column) && older.time > (time ?? -Infinity),
  );
  if (taken.length === 0) return undefined;
  for (const entry of taken) [columns[entry[0]], entry[1]] = [offered[entry[0]], older.time];
  const filled = { ...row, payload: serialize(columns) };
  state.set(ROW, storeEvent(filled));
  state.set(BORROWED, JSON.stringify(borrowed));
  return filled;
}
