// A stream joined with itself: each departure with the same plane's others in the next three days.
import { source } from 'kinesis-join';
import type { Departure } from './data.js';

const departures = source<Departure>('departures', { key: (d) => d.tailnum, time: (d) => d.dep_utc });

export default departures
  .leftJoin(departures)
  .between(0, '3d', { lowerExclusive: true })
  .apply((first, later) => ({ first: first.id, later: later?.id ?? null }));
