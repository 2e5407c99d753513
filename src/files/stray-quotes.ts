// mysql, Hive and psql write TSV with no quoting, so a cell that starts with a quote can swallow the rows under it.
import type { CsvRow } from './csv-rows.js';

const READ_AS_TEXT =
  'some cells start with a quote that does not enclose them, so it was read as part of the text';
const MAY_BE_STRAY =
  'a quoted cell spans lines that each look like a whole row. They were read as one row; if they are not, ' +
  'the quotes in those cells must be doubled';

/** The row, or the rows that its lines make if they are whole without any quoting. */
export function withoutStrayQuotes(
  row: CsvRow,
  delimiter: string | undefined,
  width: number,
  warn: (message: string) => void,
): CsvRow[] {
  const isSound = row.cells?.length === width && !row.text.includes('\n');
  if (isSound || !delimiter || width < 2 || !row.text.includes('"')) return [row];
  const rows = row.text
    .split('\n')
    .map((text, at) => ({ line: row.line + at, text, cells: text.split(delimiter) }));
  if (!rows.every(({ cells }) => cells.length === width)) return [row];
  if (delimiter === '\t') {
    warn(READ_AS_TEXT);
    return rows;
  }
  // Commas are common in quoted text, where tabs are not.
  if (rows.length > 1) warn(MAY_BE_STRAY);
  return [row];
}
