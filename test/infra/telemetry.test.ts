import { jest } from '@jest/globals';
import { PowertoolsTelemetry } from '../../lambdas/telemetry.js';

/** The JSON lines that `act` writes, which is how logs and metrics leave a function. */
function linesOf(act) {
  const lines = [];
  const spies = [process.stdout, process.stderr].map((stream) =>
    jest.spyOn(stream, 'write').mockImplementation((line) => lines.push(JSON.parse(line))),
  );
  try {
    act(new PowertoolsTelemetry('Stack/Join'));
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return lines;
}

test('an invocation writes one line of metrics, without the zeroes', () => {
  const lines = linesOf((telemetry) => {
    telemetry.count('Events', 3);
    telemetry.count('Events', 4);
    telemetry.count('Late', 0);
    for (const lag of [900, Infinity, 20]) telemetry.lag('WatermarkLag', lag);
    telemetry.lag('GroupLag', 30);
    telemetry.flush();
    telemetry.flush();
  });
  const Metrics = [
    { Name: 'Events', Unit: 'Count' },
    { Name: 'WatermarkLag', Unit: 'Milliseconds' },
    { Name: 'GroupLag', Unit: 'Milliseconds' },
  ];
  expect(lines).toEqual([
    {
      _aws: {
        Timestamp: expect.any(Number),
        CloudWatchMetrics: [{ Namespace: 'KinesisJoin', Dimensions: [['service']], Metrics }],
      },
      service: 'Stack/Join',
      Events: 7,
      WatermarkLag: 900,
      GroupLag: 30,
    },
  ]);
});

test('an idle invocation writes nothing', () => {
  const lines = linesOf((telemetry) => {
    telemetry.count('Results', 0);
    telemetry.lag('WatermarkLag', 0);
    telemetry.flush();
  });
  expect(lines).toEqual([]);
});

test('an error is logged with its cause', () => {
  expect(linesOf((telemetry) => telemetry.error('A batch failed', new RangeError('too far')))).toMatchObject([
    {
      level: 'ERROR',
      service: 'Stack/Join',
      message: 'A batch failed',
      error: { name: 'RangeError', message: 'too far' },
    },
  ]);
});
