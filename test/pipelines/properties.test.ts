/** @jest-environment <rootDir>/test/support/environment.js */
import { Random } from '../sim/random.js';
import { drive, SCALE } from './drive.js';
import { RandomPipeline } from './random-pipeline.js';

const SEEDS = [...Array(75).keys()];

test.each(SEEDS)('random pipeline %i gives what the oracle does, with nothing late', (seed) => drive(seed));

test('the seeds cover every step, every type of join under every rule, and every shape of graph', () => {
  const seen = new Set();
  for (const seed of SEEDS) {
    const { steps, expected } = new RandomPipeline(new Random(seed), SCALE);
    if (expected.length === 0) continue;
    const reads = steps.flatMap(({ from }) => from);
    steps.forEach(({ kind, type, rule, hasOn, hasWhere, input }, at) => {
      seen.add(rule ? `${type} ${rule.kind}` : kind);
      if (hasOn && hasWhere) seen.add(`on and where ${rule.kind}`);
      if (reads.filter((read) => read === at).length > 1) seen.add(`${input ?? 'a step'} twice`);
      if (input && steps.findIndex((other) => other.input === input) < at)
        seen.add('two sources of one input');
    });
  }
  const under = (rules, types) => rules.flatMap((rule) => types.map((type) => `${type} ${rule}`));
  const wanted = [
    ...['filter', 'map', 'flatMap', 'mapAsync', 'keyBy', 'union', 'window', 'process', 'table', 'filterRows'],
    ...under(['window', 'between', 'latest', 'asOf'], ['inner', 'left', 'semi', 'anti', 'on and where']),
    ...under(['window', 'between'], ['right', 'full']),
    ...['coGroup window', 'a twice', 'a step twice', 'rows twice', 'two sources of one input'],
  ];
  expect(wanted.filter((feature) => !seen.has(feature))).toEqual([]);
});
