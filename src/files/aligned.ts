// Tables as psql, mysql, sqlite3 and Markdown print them: padded cells, with a rule under the header.
import type { CsvRow } from './csv-rows.js';
import { isTooLong } from './lines.js';

const RULE = /^[ +|:]*-[-+|: ]*$/;
/** What a database client prints under its rows. */
export const ROW_COUNT = /^(?:\(\d+ rows?(?: affected)?\)|\d+ rows? in set\b.*)$/;
/** A client may echo a few lines before the table. */
const LATEST_HEADER = 5;

export interface AlignedLayout {
  headerLine: number;
  rule: string;
  /** Each column's place in the rule. */
  spans: { start: number; end: number }[];
  /** Whether a `|` stands between cells, and not just spaces. */
  hasBars: boolean;
  hasBorder: boolean;
}

const cellsOf = (text: string, hasBorder: boolean) =>
  (hasBorder ? text.trim().replace(/^\||\|$/g, '') : text).split('|');

export function alignedLayoutOf(lines: string[]): AlignedLayout | undefined {
  const isHeader = (text: string, at: number) =>
    !isTooLong(text) && text.trim() !== '' && !RULE.test(text) && RULE.test(lines[at + 1] ?? '');
  const at = lines.slice(0, LATEST_HEADER).findIndex(isHeader);
  if (at < 0) return undefined;
  const [header, rule] = [lines[at]!, lines[at + 1]!];
  const spans = Array.from(rule.matchAll(/[-:]+/g), ({ index, 0: { length } }) => ({
    start: index,
    end: index + length,
  }));
  const [hasBars, hasBorder] = [header.includes('|'), header.startsWith('|')];
  // A row of dashes may also be data, or the line under a title.
  const isTable = hasBars
    ? rule.includes('---') && cellsOf(header, hasBorder).length === spans.length
    : rule.includes('--') && !/[,;\t]/.test(header + (spans.length > 1 ? '' : (lines[at + 2] ?? '')));
  return isTable ? { headerLine: at + 1, rule, spans, hasBars, hasBorder } : undefined;
}

/** Lines to rows of cells, without the padding, the rules and the count of rows. */
export class AlignedRows {
  #line = 0;
  /** psql ends a cell with `+` when it goes on in the next line. */
  #open?: CsvRow & { cells: string[]; continued: boolean[] };

  constructor(private readonly layout: AlignedLayout) {}

  *read(lines: string[], last: boolean): Generator<CsvRow> {
    for (const text of lines) {
      const line = ++this.#line;
      if (text === this.layout.rule || ROW_COUNT.test(text)) continue;
      const pieces = isTooLong(text) ? undefined : this.#cut(text);
      const row = pieces ? this.#join(line, text, pieces) : { line, text };
      if (row) yield row;
    }
    if (last && this.#open) yield this.#open;
  }

  #cut(text: string): string[] {
    const { spans, hasBars, hasBorder } = this.layout;
    if (!hasBars) return spans.map(({ start }, at) => text.slice(start, spans[at + 1]?.start));
    const cells = cellsOf(text, hasBorder);
    // Places tell a bar in a cell from one between cells, but wide characters shift them.
    const isInPlace = spans.slice(1).every(({ start }) => text[start - 1] === '|');
    if (cells.length <= spans.length || !isInPlace) return cells;
    return spans.map(({ start, end }) => text.slice(start, end));
  }

  #join(line: number, text: string, pieces: string[]): CsvRow | undefined {
    const { spans, hasBorder } = this.layout;
    const earlier = this.#open;
    // The mark takes the place of the cell's closing space, so a value that ends in `+` is one shorter.
    const continued = pieces.map((piece, at) => {
      if (hasBorder || !piece.startsWith(' ') || !piece.endsWith('+')) return false;
      const span = spans[at];
      return at < pieces.length - 1 || (span !== undefined && piece.length === span.end - span.start);
    });
    const cells = pieces.map((piece, at) => {
      const cell = (continued[at] ? piece.slice(0, -1) : piece).trim();
      return earlier?.continued[at] ? `${earlier.cells[at]}\n${cell}` : earlier?.cells[at] || cell;
    });
    const row = { line: earlier?.line ?? line, text: earlier ? `${earlier.text}\n${text}` : text, cells };
    this.#open = continued.includes(true) && !isTooLong(row.text) ? { ...row, continued } : undefined;
    return this.#open ? undefined : row;
  }
}
