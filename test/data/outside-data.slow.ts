// Results on data from outside the project, against answers that were worked out without it.
import { createHash } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DATA, install } from './installed.js';

const MINUTES = 60_000;

let project;
beforeAll(async () => (project = await install()), 10 * MINUTES);
afterAll(() => project?.remove());

const flights = (name) => join(DATA, 'flights', `${name}.csv`);
const [departures, weather, planes] = ['departures', 'weather', 'planes'].map(flights);

describe('New York departures in January 2013', () => {
  const withWeather = {
    inputs: { departures, weather },
    key: 'origin',
    right: `source('weather', { key: (w) => w.origin, time: (w) => w.time_hour })`,
  };
  const withItself = { inputs: { departures }, key: 'tailnum', right: 'left' };
  const asTwoInputs = {
    inputs: { departures, again: departures },
    key: 'tailnum',
    right: `source('again', { key: (d) => d.tailnum, time: (d) => d.dep_utc })`,
  };
  const withPlanes = {
    inputs: { planes, departures },
    key: 'tailnum',
    right: `source('planes', { key: (p) => p.tailnum })`,
  };

  // The answers come from SQLite: results, those with no right side, and those with no left.
  const cases = [
    [`fullJoin(right).window(tumbling('1h'))`, withWeather, [26_776, 40, 468]],
    [`join(right).window(sliding('2h', '1h'))`, withWeather, [105_019, 0, 0]],
    [`leftJoin(right).between('-10m', '5m')`, withWeather, [26_308, 18_037, 0]],
    [`leftJoin(right).asOf({ tolerance: '90m' })`, withWeather, [26_308, 16, 0]],
    [`join(right).window(session('6h'))`, withItself, [33_388, 0, 0]],
    [`join(right).window(session('6h'))`, asTwoInputs, [33_388, 0, 0]],
    [`leftJoin(right).between(0, '3d', { lowerExclusive: true })`, withItself, [55_198, 8236, 0]],
    [`leftJoin(right).between(0, '3d', { lowerExclusive: true })`, asTwoInputs, [55_198, 8236, 0]],
    [`leftJoin(right).latest()`, withPlanes, [26_308, 4198, 0]],
  ];

  for (const [joining, { inputs, key, right }, expected] of cases) {
    const name = `${Object.keys(inputs).join(', ')}: ${joining}`;
    test(
      `${name}, alike on 1 shard and 4`,
      async () => {
        project.write(
          'job.ts',
          `import { session, sliding, source, tumbling } from 'kinesis-join';
         const left = source('departures', { key: (d) => d.${key}, time: (d) => d.dep_utc });
         const right = ${right};
         export default left.${joining}.apply((l, r) => ({ left: l?.id, right: r && (r.id ?? r.time_hour ?? r.model) }));`,
        );
        const outputs = [];
        for (const shards of [1, 4]) {
          const started = performance.now();
          const { stdout, results, report } = await project.run('job.ts', inputs, shards);
          const seconds = ((performance.now() - started) / 1000).toFixed(1);
          const { readUnits, writeUnits } = report.dynamodb;
          process.stderr.write(
            `${name}, shards ${shards}: ${seconds} s, ${readUnits} read and ${writeUnits} write units\n`,
          );

          const lacking = (side) => results.filter(({ value }) => value[side] === undefined).length;
          expect([results.length, lacking('right'), lacking('left')]).toEqual(expected);
          expect(new Set(results.map(({ id }) => id)).size).toBe(results.length);
          expect(report).toMatchObject({ results: results.length, late: 0, rejected: 0 });
          outputs.push(createHash('sha256').update(stdout).digest('hex'));
        }
        expect(outputs[1]).toBe(outputs[0]);
      },
      10 * MINUTES,
    );
  }

  const countOf = (values, holds) => values.filter(holds).length;
  test.each([
    ['job.ts', { departures, weather }, (values) => countOf(values, (value) => !value.weather), 16],
    [
      'hourly.ts',
      { departures, weather },
      (values) => values.reduce((total, { flights }) => total + flights, 0),
      26_308,
    ],
    ['later-flights.ts', { departures }, (values) => countOf(values, (value) => !value.later), 8236],
    ['planes.ts', { planes, departures }, (values) => countOf(values, (value) => !value.model), 4198],
  ])(
    'examples/flights/%s',
    async (file, inputs, measure, expected) => {
      cpSync('examples/flights', join(project.folder, 'flights'), { recursive: true });
      const { results } = await project.run(`flights/${file}`, inputs);
      expect(measure(results.map(({ value }) => value))).toBe(expected);
    },
    10 * MINUTES,
  );
});

describe("cases from Flink's and Kafka Streams' tests", () => {
  const cases = JSON.parse(readFileSync(join(DATA, 'peer-cases/cases.json'), 'utf8'));

  function joining({ kind, type, lower, upper, lowerExclusive, upperExclusive, size, slide, offset, gap }) {
    const how = {
      interval: `between(${lower}, ${upper}, ${JSON.stringify({ lowerExclusive, upperExclusive })})`,
      tumbling: `window(tumbling(${size}, { offset: ${offset} }))`,
      sliding: `window(sliding(${size}, ${slide}, { offset: ${offset} }))`,
      session: `window(session(${gap}))`,
      temporal: 'asOf()',
    };
    return `${type === 'inner' ? 'join' : `${type}Join`}(right).${how[kind]}`;
  }

  test.each(cases)('$name', async ({ join, left, right, expected }) => {
    project.write('left.json', JSON.stringify(left));
    project.write('right.json', JSON.stringify(right));
    project.write(
      'job.ts',
      `import { session, sliding, source, tumbling } from 'kinesis-join';
       const options = { key: (e) => e.key, time: (e) => e.ts, maxOutOfOrder: '1d' };
       const left = source('left', options);
       const right = source('right', { ...options, deleted: (e) => e.deleted === true });
       export default left.${joining(join)}.apply((l, r) => [l?.id ?? null, r?.id ?? null]);`,
    );
    const sorted = (pairs) => pairs.map((pair) => JSON.stringify(pair)).sort();
    for (const shards of [1, 4]) {
      const { results } = await project.run('job.ts', { left: 'left.json', right: 'right.json' }, shards);
      expect(sorted(results.map(({ value }) => value))).toEqual(sorted(expected));
    }
  });
});
