import { LIMITS } from '../job/limits.js';
import { show } from '../support/show.js';
import { alignedLayoutOf, AlignedRows, ROW_COUNT } from './aligned.js';
import { isBlank, layoutOf } from './csv-layout.js';
import { type CsvRow, CsvRows } from './csv-rows.js';
import { isTooLong, linesOf, tooLong } from './lines.js';
import { peek } from './peek.js';
import type { FileRecord } from './file-record.js';
import { withoutStrayQuotes } from './stray-quotes.js';

type Warn = (message: string) => void;

const SAMPLE_LINES = 100;
const EXPANDED = /^(?:-\[ RECORD 1 \]|\*+ 1\. row \*+$)/;
const OPEN_QUOTE = `a quote that is never closed, or not within ${LIMITS.recordBytes} bytes, the limit for a record`;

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
    if (isTooLong(text)) return tooLong(line, text);
    if (!cells) return { line, data: Buffer.from(text), problem: `the row has ${OPEN_QUOTE}` };
    if (cells.length < width && ROW_COUNT.test(text)) return undefined;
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

/** How to cut a table's lines into cells, judged by its first lines. */
function splitterFor(sample: string[]) {
  if (EXPANDED.test(sample[0] ?? ''))
    throw new Error(
      "it is a database client's expanded display, with a line for each cell. Export it as CSV",
    );
  const aligned = alignedLayoutOf(sample);
  if (aligned) return { rows: new AlignedRows(aligned), headerLine: aligned.headerLine };
  const { dialect, headerLine } = layoutOf(sample);
  return { rows: new CsvRows(dialect), headerLine, delimiter: dialect.delimiter };
}

export async function* csvRecords(text: AsyncIterable<string>, warn: Warn): AsyncIterable<FileRecord[]> {
  const [head, batches] = await peek(linesOf(text), (seen) => seen.flat().length >= SAMPLE_LINES);
  const { rows, headerLine, delimiter } = splitterFor(head.flat().slice(0, SAMPLE_LINES));
  let recordOf: ReturnType<typeof recordMaker> | undefined;
  let width = 0;

  function* recordsIn(lines: string[], last: boolean): Generator<FileRecord> {
    for (const row of rows.read(lines, last)) {
      if (row.cells?.every(isBlank)) continue;
      if (recordOf) {
        for (const one of withoutStrayQuotes(row, delimiter, width, warn)) {
          const record = recordOf(one);
          if (record) yield record;
        }
      } else if (isTooLong(row.text)) {
        throw new Error(
          `line ${row.line} is too long to be a header; the limit is ${LIMITS.recordBytes} bytes`,
        );
      } else if (row.line < headerLine) {
        warn(`line ${row.line} is above the header, and was skipped: ${show(row.text)}`);
      } else if (row.cells) {
        recordOf = recordMaker(row.cells, warn);
        width = row.cells.length;
      } else {
        throw new Error(`its header, on line ${row.line}, has a quote that is never closed`);
      }
    }
  }

  for await (const lines of batches) yield [...recordsIn(lines, false)];
  yield [...recordsIn([], true)];
}
