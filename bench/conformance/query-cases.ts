// Seeded inputs for the jobs that are compared with a SQL query.
import { ROUND_EVENTS } from '../../src/local/rounds.js';
import { Random } from '../workloads/random.js';
import type { Case, Event, Input, Inputs, QueryJoin } from './case.js';
import { PIPELINE_QUERIES } from './pipeline-queries.js';
import { TABLE_QUERIES } from './table-queries.js';

const QUERIES = { ...PIPELINE_QUERIES, ...TABLE_QUERIES };

const MAX_OUT_OF_ORDER = 8;
const NULL_KEYS = 0.03;
const DELETES = 0.2;
const KEPT_FOREIGN_KEYS = 0.5;
const AMOUNTS = 10;

// Both outlast a round of `run`, so that later records meet state that has been committed.
const PIPELINE = { events: ROUND_EVENTS * 1.25, keys: 12 };
// A view shows only how each key ended, so there are many keys, each with a few changes.
const VIEW = { events: ROUND_EVENTS * 2.25, keys: 4000 };

function generate(seed: number, streams: Input[], tables: Input[], { events, keys }: typeof VIEW): Inputs {
  const random = new Random(seed);
  const anyKey = () => `key-${random.skewedBelow(keys)}`;
  const keyOrNull = () => (random.fraction() < NULL_KEYS ? null : anyKey());
  const names = [...streams, ...tables];
  const inputs: Inputs = Object.fromEntries(names.map((input) => [input, []]));
  const refs = new Map<string, Event['ref']>();

  let clock = Date.UTC(2026, 0);
  for (let index = 0; index < events; index++) {
    clock += random.below(3);
    const input = names[random.below(names.length)]!;
    const common = { id: `${input}-${index}`, amount: random.below(AMOUNTS) };
    if (streams.includes(input)) {
      const time = clock - random.below(MAX_OUT_OF_ORDER + 1);
      inputs[input]!.push({ ...common, key: keyOrNull(), ref: keyOrNull(), time });
      continue;
    }
    // Changes come in order of time, since Flink applies a changelog in the order of its arrival.
    const key = anyKey();
    const row = `${input} ${key}`;
    if (!refs.has(row) || random.fraction() >= KEPT_FOREIGN_KEYS) refs.set(row, keyOrNull());
    const deleted = random.fraction() < DELETES;
    // A delete does not say which parent its row had.
    inputs[input]!.push({ ...common, key, ref: deleted ? null : refs.get(row), time: clock, deleted });
  }
  return inputs;
}

export function queryJoin(name: string): QueryJoin {
  const { sql, streams, tables = [], differences } = QUERIES[name]!;
  return { kind: 'query', name, sql, tables, isView: !streams, differences };
}

export function queryCases(seed: number): Case[] {
  return Object.entries(QUERIES).map(([name, { streams, tables = [] }]) => ({
    name: `seed ${seed}: ${name}`,
    join: queryJoin(name),
    maxOutOfOrder: MAX_OUT_OF_ORDER,
    inputs: generate(seed, streams ?? [], tables, streams ? PIPELINE : VIEW),
  }));
}
