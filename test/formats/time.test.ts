import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { parseTime } from '../../src/job/time.js';

const QUARTER_PAST_TEN = Date.UTC(2024, 2, 5, 10, 15);

test.each([
  '2024-03-05T10:15:00Z',
  '2024-03-05T10:15:00',
  '2024-03-05t10:15z',
  '2024-03-05T11:15:00+01:00',
  '2024-03-05T15:45:00+0530',
  '2024-03-04T23:15:00.000-11',
  '2024-03-05T11:15:00+01:00[Europe/Paris]',
  '20240305T101500Z',
  '2024-03-05 10:15:00',
  ' 2024-03-05 10:15:00 UTC ',
  '2024-03-05 11:15:00 +0100 CET',
  '2024/3/5 10:15',
  'Tue, 05 Mar 2024 10:15:00 GMT',
  'Tue, 5 Mar 2024 05:15:00 -0500 (EST)',
  '5 Mar 24 02:15 PST',
  '05/Mar/2024:10:15:00 +0000',
  'March 5, 2024 10:15 AM',
  'Tue Mar 05 2024 11:15:00 GMT+0100 (Central European Standard Time)',
  'Tue Mar  5 10:15:00 UTC 2024',
])('%s', (text) => expect(parseTime(text)).toBe(QUARTER_PAST_TEN));

test.each([
  [0, 'ms', 0],
  [-0, 'ms', 0],
  [-1.5, 'ms', -2],
  ['-1500', undefined, -1500],
  [1.001, 's', 1001],
  [1709633700.123, 's', 1709633700123],
  ['1709633700.123', 's', 1709633700123],
  [1709633700123999, 'us', 1709633700123],
  [1709633700123999999n, 'ns', 1709633700123],
  ['1709633700123999999', 'ns', 1709633700123],
  [-1n, 'ns', -1],
  [new Date(5), 's', 5],
  ['2024-02-29', 's', Date.UTC(2024, 1, 29)],
  ['2024-03-05T10:15:00.1239Z', 'ms', QUARTER_PAST_TEN + 123],
  ['2024-03-05T10:15:00,5Z', 'ms', QUARTER_PAST_TEN + 500],
  ['2024-03-05T24:00:00Z', 'ms', Date.UTC(2024, 2, 6)],
  ['2024-03-05 12:30 am', 'ms', Date.UTC(2024, 2, 5, 0, 30)],
  ['0001-01-01T00:00:00Z', 'ms', -62135596800000],
])('%p in %s is %d', (value, unit, millis) => expect(parseTime(value, unit)).toBe(millis));

test.each([
  ['03/04/2024', /ambiguous.*day-first/],
  ['03.04.24 10:15', /ambiguous/],
  ['2024-02-30', /not a date and time that exists/],
  ['2023-02-29T00:00:00Z', /not a date and time that exists/],
  ['2024-13-01 00:00:00', /not a date and time that exists/],
  ['2024-03-05T25:00:00Z', /not a date and time that exists/],
  ['2024-03-05 10:15:00 IST', /zone IST/],
  ['yesterday', /'yesterday' is not a time/],
  ['1.70963E+12', /is not a time/],
  ['', /is not a time/],
  [null, /got null/],
  [NaN, /got NaN/],
  [new Date(NaN), /Invalid Date/],
  [1709633700123999999n, /timeUnit/],
])('%p is refused', (value, message) => expect(() => parseTime(value)).toThrow(message));

test('reads back what Date writes', () => {
  const anyDate = fc.date({ noInvalidDate: true });
  const modernDate = fc.date({
    min: new Date('1000-01-01'),
    max: new Date('9999-01-01'),
    noInvalidDate: true,
  });
  fc.assert(
    fc.property(anyDate, modernDate, (any, modern) => {
      expect(parseTime(any.toISOString())).toBe(any.getTime());
      expect(parseTime(modern.toISOString())).toBe(modern.getTime());
      expect(parseTime(modern.toUTCString())).toBe(Math.floor(modern.getTime() / 1000) * 1000);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("no zone means UTC, whatever the machine's", () => {
  const script = `import { parseTime } from './src/job/time.ts';
    console.log(new Date(0).getHours(), parseTime('2024-03-05 10:15:00'), parseTime('5 Mar 2024 10:15'))`;
  const printed = execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script], {
    env: { TZ: 'Asia/Tokyo' },
  });
  expect(String(printed).trim()).toBe(`9 ${QUARTER_PAST_TEN} ${QUARTER_PAST_TEN}`);
});
