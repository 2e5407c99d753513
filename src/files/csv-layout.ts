// Works out a CSV file's separator and header from its first lines.
import { CsvRows, type Dialect } from './csv-rows.js';

interface Row {
  line: number;
  text: string;
  cells: string[];
}

export interface CsvLayout {
  dialect: Dialect;
  headerLine: number;
}

const DELIMITERS = ['\t', ';', ',', '|'];
const NUMBER_OR_DATE = /^\s*[+-]?\d[\d\s.,:/TZ+-]*$/;

export const isBlank = (cell: string) => cell.trim() === '';

/** Spreadsheets pad every row, a title too, to the width of the widest. */
const filledWidth = ({ cells }: Row) => cells.findLastIndex((cell) => !isBlank(cell)) + 1;
const isAllWords = ({ cells }: Row) => !cells.some((cell) => NUMBER_OR_DATE.test(cell));

function commonest(widths: number[]): { width: number; count: number } {
  const counts = widths.map((width) => ({ width, count: widths.filter((other) => other === width).length }));
  return counts.sort((a, b) => b.count - a.count || b.width - a.width)[0] ?? { width: 1, count: 0 };
}

function rowsOf(lines: string[], delimiter: string): Row[] {
  return [...new CsvRows({ delimiter }).read(lines, true)].filter(
    (row): row is Row => row.cells !== undefined && !row.cells.every(isBlank),
  );
}

/** The one that cuts the most rows to the same width. */
function delimiterOf(lines: string[]): string {
  const scores = DELIMITERS.map((delimiter) => {
    const widths = rowsOf(lines, delimiter).map(({ cells }) => cells.length);
    return { delimiter, ...commonest(widths.filter((width) => width > 1)), rows: widths.length };
  });
  // A separator that few rows have is just a character in a file of one column.
  const plausible = scores.filter(({ count, rows }) => count > 0 && count >= rows / 4);
  return plausible.sort((a, b) => b.count - a.count || b.width - a.width)[0]?.delimiter ?? ',';
}

/** A title such as `Orders, March` can be as wide as the table under it. */
function isSentence(row: Row, next?: Row, afterNext?: Row): boolean {
  if (!next || !afterNext) return false;
  return row.text.includes(', ') && !next.text.includes(', ') && isAllWords(next) && !isAllWords(afterNext);
}

function headerOf(rows: Row[]): Row | undefined {
  const { width } = commonest(rows.map(filledWidth));
  const least = Math.max(width, Math.min(2, commonest(rows.map(({ cells }) => cells.length)).width));
  const first = rows.findIndex(
    (row, at) => filledWidth(row) >= least && !isSentence(row, rows[at + 1], rows[at + 2]),
  );
  if (first < 0) return rows[0];
  if (isAllWords(rows[first]!)) return rows[first];
  // That row is data, so the header is one that is narrower than the rows under it.
  return rows.slice(0, first).findLast((row) => filledWidth(row) > 1 && isAllWords(row)) ?? rows[first];
}

export function layoutOf(lines: string[]): CsvLayout {
  const delimiter = delimiterOf(lines);
  const rows = rowsOf(lines, delimiter);
  const headerLine = headerOf(rows)?.line ?? 1;
  const table = rows.filter(({ line }) => line >= headerLine);
  const padding = [`${delimiter} `, ` ${delimiter}`];
  const trim = table.length > 0 && table.every(({ text }) => padding.some((padded) => text.includes(padded)));
  return { dialect: { delimiter, trim }, headerLine };
}
