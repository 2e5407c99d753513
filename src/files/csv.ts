import { show } from '../support/show.js';
import { isBlank, layoutOf } from './csv-layout.js';
import { type CsvRow, CsvRows } from './csv-rows.js';
import { linesOf } from './lines.js';
import { peek } from './peek.js';
import type { FileRecord } from './read.js';

type Warn = (message: string) => void;

const SAMPLE_LINES = 100;

function columnNames(header: string[], warn: Warn): string[] {
  const names = new Set<string>();
  header.forEach((cell, at) => {
    const wanted = cell.trim() || `column${at + 1}`;
    let name = wanted;
    for (let copy = 2; names.has(name); copy++) name = `${wanted}_${copy}`;
    if (name !== wanted)
      warn(`two columns are named ${show(wanted)}; the later one is read as ${show(name)}`);
    names.add(name);
  });
  return [...names];
}

/** Turns the rows under a header into records. Gives nothing for a repeat of the header. */
function recordMaker(header: string[], warn: Warn): (row: CsvRow) => FileRecord | undefined {
  const labels = columnNames(header, warn).map((name) => `${JSON.stringify(name)}:`);
  const width = header.findLastIndex((cell) => !isBlank(cell)) + 1;

  return ({ line, text, cells }) => {
    if (!cells) return { line, data: Buffer.from(text), problem: 'the row has a quote that is never closed' };
    let count = cells.length;
    while (count > width && isBlank(cells[count - 1]!)) count--;
    if (count < width || count > labels.length) {
      return {
        line,
        data: Buffer.from(text),
        problem: `the header has ${width} cells, but this row has ${count}`,
      };
    }
    if (header.every((name, at) => name.trim() === cells[at]?.trim())) return undefined;
    let fields = '';
    for (let at = 0; at < count; at++) fields += (at > 0 ? ',' : '') + labels[at] + JSON.stringify(cells[at]);
    return { line, data: Buffer.from(`{${fields}}`) };
  };
}

export async function* csvRecords(text: AsyncIterable<string>, warn: Warn): AsyncIterable<FileRecord[]> {
  const [head, batches] = await peek(linesOf(text), (seen) => seen.flat().length >= SAMPLE_LINES);
  const { dialect, headerLine } = layoutOf(head.flat().slice(0, SAMPLE_LINES));
  const rows = new CsvRows(dialect);
  let recordOf: ReturnType<typeof recordMaker> | undefined;

  function* recordsIn(lines: string[], last: boolean): Generator<FileRecord> {
    for (const row of rows.read(lines, last)) {
      if (row.cells?.every(isBlank)) continue;
      if (recordOf) {
        const record = recordOf(row);
        if (record) yield record;
      } else if (row.line < headerLine) {
        warn(`line ${row.line} is above the header, and was skipped: ${show(row.text)}`);
      } else if (row.cells) {
        recordOf = recordMaker(row.cells, warn);
      } else {
        throw new Error(`its header, on line ${row.line}, has a quote that is never closed`);
      }
    }
  }

  for await (const lines of batches) yield [...recordsIn(lines, false)];
  yield [...recordsIn([], true)];
}
