import type { Format } from '../../job/format.js';
import { checkOptions } from '../../job/options.js';
import { formatOf, partsOf } from '../parts.js';
import { utf8Text } from '../utf8.js';
import { warnOfRounding } from './rounded-integers.js';

export interface TextOptions<T> {
  /** Turns a line into the event. Returning `undefined` skips the line, and throwing rejects it. */
  parse?: (line: string) => T | undefined;
}

/** Each line of UTF-8 text that is not blank is one event. */
export function text<T = string>(options: TextOptions<T> = {}): Format<T> {
  checkOptions('formats.text()', options, { parse: 'function' });
  const { parse = (line) => line as T } = options;
  return formatOf(function* (data, warn) {
    for (const [line] of utf8Text(data).matchAll(/[^\r\n]+/g)) {
      if (!line.trim()) continue;
      const read = () => {
        const value = parse(line);
        warnOfRounding(line, value, warn);
        return value === undefined ? undefined : { value };
      };
      yield* partsOf(() => Buffer.from(line), read);
    }
  });
}
