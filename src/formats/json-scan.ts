// Finds where a JSON value ends, without building it.
import { LIMITS } from '../job/limits.js';

export interface Scan {
  /** `unfinished`: the text ran out first. A `closed` value may still be invalid inside. */
  outcome: 'closed' | 'unfinished' | 'broken' | 'tooDeep';
  /** How far the scan went. */
  end: number;
}

const code = (character: string) => character.charCodeAt(0);
const [QUOTE, BACKSLASH, NEWLINE, SPACE, COLON, COMMA] = Array.from('"\\\n :,', code);
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = Array.from('{}[]', code);

/** The place of the closing quote, or of whatever cuts the string short. */
function endOfString(text: string, opening: number): number {
  for (let at = opening + 1; at < text.length; at++) {
    const character = text.charCodeAt(at);
    if (character === QUOTE || character === NEWLINE) return at;
    if (character === BACKSLASH && text.charCodeAt(at + 1) !== NEWLINE) at++;
  }
  return text.length;
}

/** Knows just enough grammar to stop within a line or two of a value that was cut off. */
export function scanContainer(text: string, start: number): Scan {
  let depth = 0;
  let previous = COLON;
  for (let at = start; at < text.length; at++) {
    const character = text.charCodeAt(at);
    if (character <= SPACE!) continue;
    if (character === QUOTE) {
      at = endOfString(text, at);
      if (text.charCodeAt(at) === NEWLINE) return { outcome: 'broken', end: at };
    } else if (character === OPEN_OBJECT || character === OPEN_ARRAY) {
      if (previous !== COLON && previous !== COMMA && previous !== OPEN_ARRAY)
        return { outcome: 'broken', end: at };
      if (++depth > LIMITS.nesting) return { outcome: 'tooDeep', end: at };
    } else if ((character === CLOSE_OBJECT || character === CLOSE_ARRAY) && --depth === 0) {
      return { outcome: 'closed', end: at + 1 };
    }
    previous = character;
  }
  return { outcome: 'unfinished', end: text.length };
}

/** A string, number or literal, which runs up to the first of `terminators` outside quotes. */
export function scanScalar(text: string, start: number, terminators: string): Scan {
  let at = text.charCodeAt(start) === QUOTE ? endOfString(text, start) : start + 1;
  while (at < text.length && !terminators.includes(text[at]!)) at++;
  return { outcome: at < text.length ? 'closed' : 'unfinished', end: at };
}

function countUpTo(most: number, text: string, character: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count < most; at = text.indexOf(character, at + 1))
    count++;
  return count;
}

/** A quick test that spares nearly every record a scan. */
export function mayBeTooDeep(text: string): boolean {
  const most = LIMITS.nesting + 1;
  return text.length >= 2 * most && countUpTo(most, text, '{') + countUpTo(most, text, '[') >= most;
}

/** Finds the end of a value that is too large to hold, as its text goes by. */
export class ValueSkipper {
  #depth = 0;
  #inString = false;
  #escaped = false;

  /** A value that opened on one line ends with that line, even if it is cut off. */
  constructor(private readonly spansLines: boolean) {}

  /** Where the value ends, or -1 if it goes on past this text. */
  endIn(text: string, start: number): number {
    for (let at = start; at < text.length; at++) {
      const character = text.charCodeAt(at);
      if (character === NEWLINE && (this.#inString || !this.spansLines)) return at;
      if (this.#escaped) this.#escaped = false;
      else if (character === QUOTE) {
        this.#inString = !this.#inString;
        if (!this.#inString && this.#depth === 0) return at + 1;
      } else if (this.#inString) this.#escaped = character === BACKSLASH;
      else if (character === OPEN_OBJECT || character === OPEN_ARRAY) this.#depth++;
      else if ((character === CLOSE_OBJECT || character === CLOSE_ARRAY) && --this.#depth === 0)
        return at + 1;
    }
    return -1;
  }
}
