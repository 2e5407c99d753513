// Lines to rows of cells. A stray quote costs its own line, where a parser left alone would swallow the rest.
import { CsvError, type Options, parse } from 'csv-parse/sync';
import { LIMITS } from '../job/limits.js';
import { isTooLong } from './lines.js';

export interface CsvRow {
  line: number;
  text: string;
  /** Missing when a quote is left open, or the line is too long. */
  cells?: string[];
}

export interface Dialect {
  delimiter: string;
  /** Whether spaces around a cell are padding. */
  trim?: boolean;
}

/** How many lines are parsed at once. Bounds the work that a broken line wastes. */
const BATCH_LINES = 256;

function spanOf(cells: string[]): number {
  return cells.reduce((lines, cell) => lines + (cell.includes('\n') ? cell.split('\n').length - 1 : 0), 1);
}

export class CsvRows {
  #lines: string[] = [];
  #at = 0;
  #line = 1;

  constructor(private readonly dialect: Dialect) {}

  *read(lines: string[], last: boolean): Generator<CsvRow> {
    this.#lines = this.#lines.slice(this.#at).concat(lines);
    this.#at = 0;
    let size = BATCH_LINES;
    while (this.#at < this.#lines.length) {
      const line = this.#lines[this.#at]!;
      if (isTooLong(line)) {
        yield this.#take(undefined);
        continue;
      }
      const unquoted = this.#splitUnquoted(line);
      if (unquoted) {
        yield this.#take(unquoted);
        continue;
      }
      const ahead = this.#lines.slice(this.#at, this.#at + size);
      const cutAt = ahead.findIndex(isTooLong);
      const batch = cutAt < 0 ? ahead : ahead.slice(0, cutAt);
      const text = batch.join('\n');
      const { rows, error } = this.#parse(text);
      for (const cells of rows) yield this.#take(cells);

      const stuck = rows.length === 0;
      const mayCloseLater =
        stuck && cutAt < 0 && error === 'CSV_QUOTE_NOT_CLOSED' && text.length <= LIMITS.recordBytes;
      if (mayCloseLater && batch.length === size) {
        size *= 4;
        continue;
      }
      if (mayCloseLater && !last) return;
      if (stuck) yield this.#take(this.#splitLoosely(line));
      size = BATCH_LINES;
    }
  }

  #take(cells: string[] | undefined): CsvRow {
    const span = cells ? spanOf(cells) : 1;
    const row = { line: this.#line, text: this.#lines.slice(this.#at, this.#at + span).join('\n'), cells };
    this.#at += span;
    this.#line += span;
    return row;
  }

  /** Undefined if a cell is quoted. A quote inside a cell, as in `5" pipe`, is just a character. */
  #splitUnquoted(line: string): string[] | undefined {
    const cells = line.split(this.dialect.delimiter);
    if (line.includes('"') && cells.some((cell) => cell.trimStart().startsWith('"'))) return undefined;
    return this.dialect.trim ? cells.map((cell) => cell.trim()) : cells;
  }

  /** For a line with spaces outside its quotes, or with both quoted cells and stray quotes. */
  #splitLoosely(line: string): string[] | undefined {
    return this.#parse(line, { trim: true }).rows[0] ?? this.#parse(line, { relax_quotes: true }).rows[0];
  }

  /** The rows up to the first error. */
  #parse(text: string, options?: Options): { rows: string[][]; error?: string } {
    const settings = { ...this.dialect, ...options, record_delimiter: '\n', relax_column_count: true };
    try {
      return { rows: parse(`${text}\n`, settings) };
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      const good = Number(error.records);
      return { rows: good > 0 ? parse(text, { ...settings, to: good }) : [], error: error.code };
    }
  }
}
