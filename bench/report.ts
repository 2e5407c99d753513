import { mapValues } from './rig/cost.js';
import { meanSpeedRatio } from './targets.js';

const short = (value) => (typeof value === 'number' ? Number(value.toPrecision(3)) : value);

function printTable(title, lines) {
  if (lines.length === 0) return;
  console.log(`\n${title}`);
  console.table(lines.map((line) => mapValues(line, short)));
}

export function printReport(rows) {
  const each = (list, lineOf) =>
    rows.flatMap((row) => list(row).map((item) => ({ workload: row.workload, ...lineOf(item, row) })));
  printTable(
    'Dollars for a million events, at the standard load',
    each(
      ({ standard }) => standard,
      ({ window, usdPerMillionEvents, split, monthlyUsd }, { measured }) => ({
        window,
        total: usdPerMillionEvents,
        estimate: measured.estimate?.[window],
        ...split,
        'whole month': monthlyUsd.total,
      }),
    ),
  );
  printTable(
    "Dollars a month, on the construct's streams",
    each(
      ({ growth }) => growth,
      ({ window, rate, monthlyUsd, flinkByGuidance, flinkAtHalfSpeed }) => ({
        ...{ window, rate, ...monthlyUsd, flinkByGuidance, flinkAtHalfSpeed },
      }),
    ),
  );
  printTable(
    'Share of each limit',
    each(
      ({ growth }) => growth.filter(({ limits }) => limits),
      ({ rate, groups, limits }) => ({ rate, groups, ...limits.shares }),
    ),
  );
  printTable(
    'Events for each CPU-second',
    each(
      ({ measured }) => (measured.ours ? [measured] : []),
      ({ ours, rocksdb, heap }, { speedRatioToFlink }) => ({
        ...{ ours: ours.eventsPerCpuSecond, rocksdb, ratio: speedRatioToFlink, heap },
        'ingest µs': ours.microsPerEvent.ingest,
        'fire µs': ours.microsPerEvent.fire,
      }),
    ),
  );
  const mean = meanSpeedRatio(rows);
  if (mean) console.log(`The geometric mean is ${short(mean)} times Flink on RocksDB.`);
  printTable(
    'One group',
    each(
      ({ measured }) => (measured.group ? [measured.group] : []),
      (group) => group,
    ),
  );
}
