import { LIMITS } from '../job/limits.js';
import { messageOf } from '../support/show.js';
import { type Scan, scanContainer, scanScalar, ValueSkipper } from './json-scan.js';
import { parseJson } from './json.js';

/** One value, or one stretch of text that should have been one. */
export interface JsonPiece {
  line: number;
  text: string;
  value?: unknown;
  problem?: string;
}

/** How much is kept of text that is too large for a record. The rest is still in its file. */
export const EXCERPT_CHARACTERS = 4096;
/** Characters that one call may scan twice while recovering, before it gives up on the rest. */
const RESCAN_BUDGET = 2 * LIMITS.decompressedBytes;
const BETWEEN_VALUES = ' \t\r\n,\uFEFF\u001E';
const NEXT_TOKEN = /\s*(\S?)/y;
const OPENS_OVER_LINES = /[{[][ \t\r]*\n/y;
const OBJECT_OPENING_A_LINE = /\n([ \t]*)(?:\},? ?)?(?=\{)|\n\]/g;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function parsePiece(line: number, text: string): JsonPiece {
  try {
    return { line, text, value: parseJson(text) };
  } catch (error) {
    return { line, text, problem: `not valid JSON: ${messageOf(error).replace(/\s+/g, ' ')}` };
  }
}

function problemOf({ outcome, end }: Scan, start: number, text: string): string {
  if (outcome === 'tooDeep' && end < start + text.length)
    return `the value is nested too deeply; the limit is ${LIMITS.nesting} levels`;
  return 'not valid JSON: the value is cut off, or its quotes or brackets do not match';
}

/**
 * Splits text, which may come in chunks, into JSON values: one to a line, pretty-printed, run together
 * or in an array of objects. A broken value costs only itself.
 */
export class JsonValues {
  #text = '';
  #at = 0;
  #line = 1;
  #indent = 0;
  #inMargin = true;
  #inArray = false;
  #rescanned = 0;
  /** Waiting for an unfinished value's text to double keeps a long one from being scanned once per chunk. */
  #retryAtLength = 0;
  #oversized?: ValueSkipper;

  /** With `everyArray`, a top-level array is a list of values even if they are not objects. */
  constructor(private readonly everyArray = false) {}

  get insideArray(): boolean {
    return this.#inArray;
  }

  *read(chunk: string, last: boolean): Generator<JsonPiece> {
    this.#text = this.#text.slice(this.#at) + chunk;
    this.#at = this.#rescanned = 0;
    if (!last && this.#text.length < this.#retryAtLength) return;
    while (this.#skipOversized() && this.#skipToValue(last)) {
      const piece = this.#nextPiece(last);
      const length = piece?.text.length ?? this.#text.length - this.#at;
      if (length > LIMITS.decompressedBytes) {
        yield this.#startOfOversized();
      } else if (piece) {
        this.#pass(piece.text);
        yield piece;
      } else break;
    }
    const waiting = this.#text.length - this.#at;
    this.#retryAtLength =
      waiting > LIMITS.recordBytes ? Math.min(2 * waiting, LIMITS.decompressedBytes + 1) : 0;
  }

  #startOfOversized(): JsonPiece {
    this.#oversized = new ValueSkipper(matchAt(OPENS_OVER_LINES, this.#text, this.#at) !== null);
    const problem = `the value is too large; the limit for a record is ${LIMITS.recordBytes} bytes`;
    return { line: this.#line, text: this.#text.slice(this.#at, this.#at + EXCERPT_CHARACTERS), problem };
  }

  /** False while the rest of such a value is still to come. */
  #skipOversized(): boolean {
    if (!this.#oversized) return true;
    const end = this.#oversized.endIn(this.#text, this.#at);
    this.#pass(this.#text.slice(this.#at, end < 0 ? undefined : end));
    if (end >= 0) this.#oversized = undefined;
    return end >= 0;
  }

  #skipToValue(last: boolean): boolean {
    for (; this.#at < this.#text.length; this.#at++) {
      const character = this.#text[this.#at]!;
      if (character === '\n') {
        this.#line++;
        this.#indent = 0;
        this.#inMargin = true;
      } else if (BETWEEN_VALUES.includes(character)) {
        if (this.#inMargin) this.#indent++;
      } else if (character === ']' && this.#inArray) {
        this.#inArray = false;
      } else if (character === '[' && !this.#inArray) {
        const next = matchAt(NEXT_TOKEN, this.#text, this.#at + 1)![1];
        if (!next) return last;
        if (next !== '{' && next !== ']' && !this.everyArray) return true;
        this.#inArray = true;
      } else {
        return true;
      }
    }
    return false;
  }

  #pass(text: string): void {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.#line++;
    this.#at += text.length;
    this.#inMargin = false;
  }

  /** Undefined when more text is needed. */
  #nextPiece(last: boolean): JsonPiece | undefined {
    const text = this.#text;
    const start = this.#at;
    const isContainer = text[start] === '{' || text[start] === '[';
    // A lone scalar must fill its line, or the text `1,2,3` would pass for three events.
    const scan = isContainer
      ? scanContainer(text, start)
      : scanScalar(text, start, this.#inArray ? ',]\n' : '\n');
    if (scan.outcome === 'unfinished' && !last) return undefined;
    if (scan.outcome === 'closed' || !isContainer) return parsePiece(this.#line, text.slice(start, scan.end));
    return this.#brokenPiece(scan, last);
  }

  #brokenPiece(scan: Scan, last: boolean): JsonPiece | undefined {
    const resumeAt = this.#rescanned > RESCAN_BUDGET ? this.#text.length : this.#endOfBrokenValue();
    if (resumeAt < 0 && !last) return undefined;
    const text = this.#text.slice(this.#at, resumeAt < 0 ? undefined : resumeAt).trimEnd();
    this.#rescanned += Math.max(0, scan.end - this.#at - text.length);
    return { line: this.#line, text, problem: problemOf(scan, this.#at, text) };
  }

  /** The end of its line or, if it is pretty-printed, the next object that is indented no further. */
  #endOfBrokenValue(): number {
    const text = this.#text;
    if (!matchAt(OPENS_OVER_LINES, text, this.#at)) return text.indexOf('\n', this.#at);
    for (
      let next = matchAt(OBJECT_OPENING_A_LINE, text, this.#at);
      next;
      next = OBJECT_OPENING_A_LINE.exec(text)
    ) {
      const margin = next[1];
      if (margin === undefined && this.#inArray) return next.index;
      if (margin !== undefined && margin.length <= this.#indent) return next.index + next[0].length;
    }
    return -1;
  }
}
