// Each departure with the weather last reported at its airport, if that report is recent enough to trust.
import { source } from 'kinesis-join';
import { type Departure, numberIn, type Weather } from './data.js';

const departures = source<Departure>('departures', { key: (d) => d.origin, time: (d) => d.dep_utc });
const weather = source<Weather>('weather', { key: (w) => w.origin, time: (w) => w.time_hour });

export default departures
  .leftJoin(weather)
  .asOf({ tolerance: '90m' })
  .apply((departure, report) => ({
    flight: departure.carrier + departure.flight,
    delayMinutes: numberIn(departure.dep_delay),
    weather: report
      ? { windMph: numberIn(report.wind_speed), visibilityMiles: numberIn(report.visib) }
      : null,
  }));
