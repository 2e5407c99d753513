// Events a millisecond or two apart and windows of tens of milliseconds, so that every boundary is hit often.
import { Random } from '../workloads/random.js';
import type { Case, Event, Join } from './case.js';

const EVENTS = 1500;
const KEYS = 12;
const USUAL_DISORDER = 8;
const LONGEST_STRAGGLE = 40;

interface Shape {
  maxOutOfOrder?: number;
  /** The share of events delayed beyond `maxOutOfOrder`. */
  stragglers?: number;
  nullKeys?: number;
  /** The share of right events that delete their row. */
  deletes?: number;
  startAt?: number;
}

/** Times start below zero and cross it, unless the shape says otherwise. */
function generate(seed: number, shape: Shape): Omit<Case, 'name' | 'join'> {
  const { maxOutOfOrder = USUAL_DISORDER, stragglers = 0, nullKeys = 0, deletes = 0, startAt = -700 } = shape;
  const random = new Random(seed);
  const inputs = { left: [] as Event[], right: [] as Event[] };
  let clock = startAt;
  for (let index = 0; index < EVENTS; index++) {
    clock += random.below(3);
    const input = random.fraction() < 0.5 ? 'left' : 'right';
    const straggle = random.fraction() < stragglers ? 1 + random.below(LONGEST_STRAGGLE) : 0;
    inputs[input].push({
      id: `${input}-${index}`,
      key: random.fraction() < nullKeys ? null : `key-${random.skewedBelow(KEYS)}`,
      time: clock - random.below(maxOutOfOrder + 1) - straggle,
      deleted: input === 'right' && random.fraction() < deletes,
    });
  }
  return { inputs, maxOutOfOrder, hasStragglers: stragglers > 0 };
}

const tumbling = { kind: 'tumbling', size: 20, offset: -7 } as const;
const sliding = { kind: 'sliding', size: 25, slide: 10, offset: 3 } as const;
const session = { kind: 'session', gap: 6 } as const;

const LATE: Shape = { stragglers: 0.2 };
// Flink SQL's joins do not work before 1970. Unlike the DataStream API, they take null keys.
const SQL: Shape = { startAt: Date.UTC(2026, 0), nullKeys: 0.03 };
const TABLE: Shape = { startAt: SQL.startAt, deletes: 0.15 };

const JOINS: [name: string, join: Join, shape?: Shape][] = [
  ['tumbling', { kind: 'window', type: 'inner', windows: tumbling }],
  ['tumbling, full, late events', { kind: 'window', type: 'full', windows: tumbling }, LATE],
  [
    'tumbling, allowed lateness',
    { kind: 'window', type: 'inner', windows: tumbling, allowedLateness: 12 },
    LATE,
  ],
  ['sliding, left', { kind: 'window', type: 'left', windows: sliding }],
  ['sliding, late events', { kind: 'window', type: 'inner', windows: sliding }, LATE],
  ['session, co-group', { kind: 'window', type: 'coGroup', windows: session }],
  [
    'session, close to the watermark',
    { kind: 'window', type: 'inner', windows: session },
    { maxOutOfOrder: 0 },
  ],
  ['session, right, late events', { kind: 'window', type: 'right', windows: session }, LATE],
  ['sliding, co-group', { kind: 'window', type: 'coGroup', windows: sliding }],
  ['interval', { kind: 'interval', type: 'inner', lower: -10, upper: 5 }],
  [
    'interval, exclusive, keyed',
    {
      kind: 'interval',
      type: 'inner',
      lower: 2,
      upper: 15,
      lowerExclusive: true,
      upperExclusive: true,
      layout: 'keyed',
    },
  ],
  ['interval, late events', { kind: 'interval', type: 'inner', lower: -10, upper: 5 }, LATE],
  ['process with timers', { kind: 'process' }],
  ['interval, left', { kind: 'interval', type: 'left', lower: 0, upper: 12, lowerExclusive: true }, SQL],
  [
    'interval, right, keyed',
    { kind: 'interval', type: 'right', lower: -12, upper: -3, layout: 'keyed' },
    SQL,
  ],
  ['interval, full', { kind: 'interval', type: 'full', lower: -10, upper: 5 }, SQL],
  ['as-of', { kind: 'asOf', type: 'inner' }, TABLE],
  ['as-of, left, tolerance', { kind: 'asOf', type: 'left', tolerance: 15 }, TABLE],
];

export function seededCases(seed: number): Case[] {
  return JOINS.map(([name, join, shape = {}]) => ({
    name: `seed ${seed}: ${name}`,
    join,
    ...generate(seed, shape),
  }));
}
