import fc from 'fast-check';
import { parseJson, stringifyJson } from '../../src/formats/json.js';
import { deserialize, serialize } from '../../src/formats/payload.js';

describe('JSON', () => {
  test.each([
    ['9007199254740991', 9007199254740991],
    ['9007199254740992', 9007199254740992n],
    ['[-9007199254740993]', [-9007199254740993n]],
    [
      '["a 12345678901234567890 \\" 12345678901234567890"]',
      ['a 12345678901234567890 " 12345678901234567890'],
    ],
    [
      '[0.12345678901234567890,10000000000000000000.5,10000000000000000000e-19]',
      [0.12345678901234568, 1e19, 1],
    ],
  ])('reads %s', (text, value) => expect(parseJson(text)).toEqual(value));

  test('keeps a big integer wherever it falls in the text', () => {
    fc.assert(
      fc.property(
        fc.string({ maxLength: 40 }),
        fc.bigInt({ min: 2n ** 53n, max: 2n ** 70n }),
        (before, big) => {
          const value = { before, big, list: [-big, 1] };
          expect(parseJson(stringifyJson(value))).toEqual(value);
        },
      ),
      { seed: 2, numRuns: 500 },
    );
  });

  test('__proto__ is an ordinary field', () => {
    const text = '{"__proto__":{"id":9007199254740993}}';
    expect(Object.keys(parseJson(text))).toEqual(['__proto__']);
    expect(stringifyJson(parseJson(text))).toBe(text);
    expect(stringifyJson(deserialize(serialize(parseJson(text))))).toBe(text);
  });

  test('writes undefined as null, and refuses what JSON refuses', () => {
    const cycle = { big: 1n };
    cycle.self = cycle;
    expect(stringifyJson(undefined)).toBe('null');
    expect(() => stringifyJson(cycle)).toThrow(/circular/);
    expect(() => parseJson('{12345678901234567890:1}')).toThrow();
  });
});

describe('stored values', () => {
  test.each([
    [{ a: [1, 'two\n', null] }, '{"a":[1,"two\\n",null]}'],
    ['~text', '"~text"'],
    [undefined, '~["undefined"]'],
    [{ at: new Date(5), n: 7n }, '~{"at":["date",5],"n":["bigint","7"]}'],
    [[NaN, -0, 1e20], '~["array",["number","NaN"],["number","-0"],["number","100000000000000000000"]]'],
    [new Map([[1, new Set(['a'])]]), '~["map",[1,["set","a"]]]'],
    [[Uint8Array.of(1, 2), Buffer.from('hi')], '~["array",["bytes","AQI="],["buffer","aGk="]]'],
  ])('%p is always stored as %s', (value, text) => {
    expect(serialize(value)).toBe(text);
    expect(deserialize(text)).toStrictEqual(value);
  });

  test('any value comes back the same, through one line of UTF-8', () => {
    const loneSurrogate = fc.constant('a\ud800\n');
    const values = [
      fc.string({ unit: 'binary' }),
      loneSurrogate,
      fc.double(),
      fc.uint8Array(),
      fc.constant(undefined),
    ];
    const anything = fc.anything({ values, withBigInt: true, withDate: true, withMap: true, withSet: true });
    fc.assert(
      fc.property(anything, (value) => {
        const text = serialize(value);
        expect(text).not.toContain('\n');
        expect(deserialize(Buffer.from(text).toString())).toEqual(value);
      }),
      { seed: 3, numRuns: 500 },
    );
  });

  test('a class instance is stored as its own fields', () => {
    class Money {
      cents = 5;
      toJSON() {
        return '$0.05';
      }
    }
    expect(deserialize(serialize([new Money()]))).toStrictEqual([{ cents: 5 }]);
  });

  test('what cannot be stored is named', () => {
    const cycle = [];
    cycle.push(cycle);
    expect(() => serialize({ run() {} })).toThrow(/Function: run.*cannot be stored/);
    expect(() => serialize({ pattern: /a/ })).toThrow('/a/ cannot be stored');
    expect(() => serialize(cycle)).toThrow('contains itself');
    expect(() => serialize(JSON.parse('['.repeat(201) + ']'.repeat(201)))).toThrow('limit is 200');
  });
});
