// For each airport and hour: how many flights left, their mean delay, and the visibility.
import { source, tumbling } from 'kinesis-join';
import { type Departure, numberIn, type Weather } from './data.js';

const departures = source<Departure>('departures', { key: (d) => d.origin, time: (d) => d.dep_utc });
const weather = source<Weather>('weather', { key: (w) => w.origin, time: (w) => w.time_hour });

export default departures
  .coGroup(weather)
  .window(tumbling('1h'))
  .apply((flights, reports, { window }) => {
    const delay = flights.reduce((total, flight) => total + Number(flight.dep_delay), 0);
    return {
      hour: new Date(window.start).toISOString(),
      flights: flights.length,
      meanDelayMinutes: flights.length > 0 ? Math.round(delay / flights.length) : null,
      visibilityMiles: numberIn(reports[0]?.visib),
    };
  });
