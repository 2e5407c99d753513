// Each departure with its plane's model, from a table whose rows have no time.
import { source } from 'kinesis-join';
import type { Departure, Plane } from './data.js';

const departures = source<Departure>('departures', { key: (d) => d.tailnum, time: (d) => d.dep_utc });
const planes = source<Plane>('planes', { key: (p) => p.tailnum });

export default departures
  .leftJoin(planes)
  .latest()
  .apply((departure, plane) => ({
    flight: departure.carrier + departure.flight,
    model: plane ? `${plane.manufacturer} ${plane.model}` : null,
  }));
