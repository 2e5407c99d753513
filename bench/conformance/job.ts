// The job file that `kinesis-join run` is given. CONFORMANCE_JOB holds the case's JobSpec, as JSON.
import { type Job, session, sliding, source, type Table, table, tumbling } from '../../src/index.js';
import { type Event, ids, type JobSpec, pair, type Value, type Windows } from './case.js';
import { PIPELINE_QUERIES } from './pipeline-queries.js';
import { settlement } from './settlement.js';
import { TABLE_QUERIES } from './table-queries.js';

const { join, maxOutOfOrder } = JSON.parse(process.env.CONFORMANCE_JOB!) as JobSpec;

const options = { key: (event: Event) => event.key, time: (event: Event) => event.time, maxOutOfOrder };
const rowOptions = { ...options, deleted: (row: Event) => row.deleted === true };
const left = source<Event>('left', options);
const right = source<Event>('right', join.kind === 'asOf' ? rowOptions : options);

const joins = {
  inner: left.join(right),
  left: left.leftJoin(right),
  right: left.rightJoin(right),
  full: left.fullJoin(right),
};

const groups = (lefts: Event[], rights: Event[]): Value => ({
  left: ids(lefts),
  right: ids(rights),
  note: '',
});

function assigner(windows: Windows) {
  if (windows.kind === 'session') return session(windows.gap);
  const alignment = { offset: windows.offset };
  return windows.kind === 'tumbling'
    ? tumbling(windows.size, alignment)
    : sliding(windows.size, windows.slide, alignment);
}

function build(): Job<Value> | Table<Value> {
  switch (join.kind) {
    case 'window': {
      const { type, windows, allowedLateness } = join;
      if (type === 'coGroup') return left.coGroup(right).window(assigner(windows)).apply(groups);
      return joins[type].window(assigner(windows), { allowedLateness }).apply(pair);
    }
    case 'interval': {
      const { type, lower, upper, lowerExclusive, upperExclusive, layout } = join;
      return joins[type].between(lower, upper, { lowerExclusive, upperExclusive, layout }).apply(pair);
    }
    case 'asOf':
      return joins[join.type].asOf({ tolerance: join.tolerance }).apply(pair);
    case 'process':
      return left.connect(right).process(settlement);
    case 'query':
      return { ...PIPELINE_QUERIES, ...TABLE_QUERIES }[join.name]!.job({
        left,
        right,
        third: source<Event>('third', options),
        leftRows: table<Event>('left', rowOptions),
        rightRows: table<Event>('right', rowOptions),
        thirdRows: table<Event>('third', rowOptions),
      });
  }
}

export default build();
