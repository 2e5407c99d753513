import { testJob } from 'kinesis-join/testing';
import { eventsAt, jobOf, linesOf } from '../support/jobs.js';

async function joined(spec, leftTimes, rightTimes) {
  const driver = testJob(jobOf(spec));
  await driver.push('left', ...eventsAt('L', leftTimes));
  await driver.push('right', ...eventsAt('R', rightTimes));
  await driver.finish();
  return linesOf(driver.results);
}

test('the window [5, 10) gives result time 9', async () => {
  expect(await joined({ kind: 'tumbling', size: 5 }, [5], [9, 10])).toEqual(['L5 R9 @9']);
});

test('2 ms tumbling windows give nothing where one side is empty', async () => {
  expect(await joined({ kind: 'tumbling', size: 2 }, [0, 1, 2, 6, 7], [0, 3, 4])).toEqual([
    'L0 R0 @1',
    'L1 R0 @1',
    'L2 R3 @3',
  ]);
});

test('2 ms windows sliding by 1 ms pair times 2 and 3 once, and equal times twice', async () => {
  expect(await joined({ kind: 'sliding', size: 2, slide: 1 }, [2, 7], [3, 7])).toEqual([
    'L2 R3 @3',
    'L7 R7 @7',
    'L7 R7 @8',
  ]);
});

test('with a 1 ms gap, a session of only 8 and 9 from one side gives nothing', async () => {
  expect(await joined({ kind: 'session', gap: 1 }, [1, 2, 8, 9], [0, 5])).toEqual(['L1 R0 @2', 'L2 R0 @2']);
});

describe.each(['packed', 'keyed'])(
  'an interval of -2 ms to +1 ms on %s state gives the larger time',
  (layout) => {
    const spec = { kind: 'interval', lower: '-2ms', upper: '1ms', layout };

    test('inclusive', async () => {
      expect(await joined(spec, [4], [1, 2, 3, 4, 5, 6])).toEqual([
        'L4 R2 @4',
        'L4 R3 @4',
        'L4 R4 @4',
        'L4 R5 @5',
      ]);
    });

    test('exclusive', async () => {
      const exclusive = { ...spec, lowerExclusive: true, upperExclusive: true };
      expect(await joined(exclusive, [4], [1, 2, 3, 4, 5, 6])).toEqual(['L4 R3 @4', 'L4 R4 @4']);
    });
  },
);

test.each([
  ['a tumbling window at end - 1', { kind: 'tumbling', type: 'left', size: 10 }, 9],
  ['a session at its end', { kind: 'session', type: 'left', gap: 10 }, 13],
  ['a padding when no match can come', { kind: 'interval', type: 'left', lower: 0, upper: 4 }, 7],
  ['a keyed padding likewise', { kind: 'interval', type: 'left', lower: 0, upper: 4, layout: 'keyed' }, 7],
  ["an as-of lookup at the event's time", { kind: 'asOf', type: 'left' }, 3],
])('%s fires, and no sooner', async (_, spec, watermark) => {
  const driver = testJob(jobOf(spec));
  await driver.push('left', ...eventsAt('L', [3]));
  await driver.advanceWatermark(watermark - 1);
  expect(driver.values).toEqual([]);
  await driver.advanceWatermark(watermark);
  expect(driver.values).toEqual(['L3 -']);
});

test('allowed lateness emits only the new pairs, and then the window closes', async () => {
  const driver = testJob(jobOf({ kind: 'tumbling', size: 10, allowedLateness: 5 }));
  await driver.push('left', ...eventsAt('L', [1]));
  await driver.push('right', ...eventsAt('R', [2]));
  await driver.advanceWatermark(13);
  await driver.push('right', ...eventsAt('R', [3]));
  await driver.advanceWatermark(14);
  await driver.push('right', ...eventsAt('R', [4]));
  expect(driver.values).toEqual(['L1 R2', 'L1 R3']);
  expect(driver.sideOutput('late')).toEqual([
    {
      id: expect.any(String),
      source: 'right',
      key: 'k',
      time: 4,
      watermark: 14,
      value: { name: 'R4', key: 'k', t: 4 },
    },
  ]);
});

test('times at the ends of the calendar join exactly', async () => {
  const [first, last] = [-8.64e15, 8.64e15];
  for (const spec of [
    { kind: 'tumbling', size: 7 },
    { kind: 'session', gap: 1 },
    { kind: 'interval', lower: 0, upper: 0, layout: 'keyed' },
  ]) {
    const lines = await joined(spec, [first + 1, 1, last - 1], [first + 1, 1, last - 1]);
    expect(lines.map((line) => line.split(' @')[0])).toEqual(
      [first + 1, 1, last - 1].map((t) => `L${t} R${t}`),
    );
  }
});
