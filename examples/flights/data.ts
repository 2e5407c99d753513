// Rows of the nycflights13 data set, as CSV gives them: every cell is a string, and a missing one is 'NA'.

export interface Departure {
  id: string;
  carrier: string;
  flight: string;
  tailnum: string;
  origin: string;
  dest: string;
  dep_utc: string;
  dep_delay: string;
}

export interface Weather {
  origin: string;
  time_hour: string;
  temp: string;
  wind_speed: string;
  visib: string;
}

export interface Plane {
  tailnum: string;
  manufacturer: string;
  model: string;
}

export function numberIn(cell: string | undefined): number | null {
  return cell === undefined || cell === 'NA' ? null : Number(cell);
}
