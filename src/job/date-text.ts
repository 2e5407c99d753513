// Date.parse is no use here: it reads zoneless times in the machine's zone, and turns 30 February into March.
import { DAY, HOUR, MINUTE, SECOND } from './duration.js';
import { show } from '../support/show.js';

type Fields = Partial<Record<string, string>>;

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** The names that RFC 2822 defines. Others, such as IST, mean different things in different places. */
const ZONE_HOURS: Partial<Record<string, number>> = {
  ...{ Z: 0, UT: 0, UTC: 0, GMT: 0 },
  ...{ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
};
const LONGEST_DATE = 120;
/** The calendar repeats after this long. */
const FOUR_CENTURIES = 146_097 * DAY;

const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ?)?`;
const MONTH_NAME = String.raw`(?<month>[a-z]{3,9})\.?`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?: ?(?<half>[ap])m)?`;
const COMPACT_CLOCK = String.raw`(?<hour>\d\d)(?:(?<minute>\d\d)(?:(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?)?`;
const OFFSET = String.raw`(?:gmt|utc)?(?<sign>[+-])(?<offsetHour>\d\d?)(?::?(?<offsetMinute>\d\d))?`;
const ZONE_REMARK = String.raw`(?: [a-z]{3,5}| ?\(.*\)|\[.*\])?`;
const ZONE = String.raw`(?: ?(?:${OFFSET}|(?<zone>[a-z]{1,5}))${ZONE_REMARK})?`;
const TIME_OF_DAY = String.raw`(?:(?:[t :]|, | at )${CLOCK}${ZONE})?`;

const LAYOUTS = [
  String.raw`(?<year>\d{4}|[+-]\d{6})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)${TIME_OF_DAY}`,
  String.raw`(?<year>\d{4})-?(?<month>\d\d)-?(?<day>\d\d)t${COMPACT_CLOCK}${ZONE}`,
  String.raw`${WEEKDAY}(?<day>\d\d?)[ /-]${MONTH_NAME},?[ /-](?<year>\d{4})${TIME_OF_DAY}`,
  String.raw`${WEEKDAY}(?<day>\d\d?) ${MONTH_NAME} (?<year>\d\d) ${CLOCK}${ZONE}`,
  String.raw`${WEEKDAY}${MONTH_NAME} (?<day>\d\d?),? (?<year>\d{4})${TIME_OF_DAY}`,
  String.raw`${WEEKDAY}${MONTH_NAME} (?<day>\d\d?) ${CLOCK}${ZONE} (?<year>\d{4})`,
].map((layout) => new RegExp(`^${layout}$`, 'i'));

const USUAL_LAYOUT = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{3,9})?Z?$/;
const YEAR_LAST = /^\d\d?[-/.]\d\d?[-/.]\d{2,4}(?!\d)/;

/** NaN for a day that the calendar does not have. */
function startOfDay(year: number, month: number, day: number): number {
  const leapDay = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  if (!(day >= 1 && day <= (DAYS_IN_MONTH[month - 1] ?? 0) + leapDay)) return NaN;
  // Date.UTC takes the years 0 to 99 for 1900 to 1999.
  return year < 100 ? Date.UTC(year + 400, month - 1, day) - FOUR_CENTURIES : Date.UTC(year, month - 1, day);
}

/** NaN for a time that no clock shows. 24:00 and a leap second run on into what follows. */
function sinceMidnight(hour: number, minute: number, second: number, millis: number): number {
  const total = hour * HOUR + minute * MINUTE + second * SECOND + millis;
  const possible = (hour < 24 || total === DAY) && minute < 60 && second <= (minute === 59 ? 60 : 59);
  return possible ? total : NaN;
}

function fromUsualLayout(text: string): number {
  const digit = (at: number) => text.charCodeAt(at) - 48;
  const pair = (at: number) => digit(at) * 10 + digit(at + 1);
  const millis = text.length > 20 ? pair(20) * 10 + digit(22) : 0;
  return (
    startOfDay(pair(0) * 100 + pair(2), pair(5), pair(8)) +
    sinceMidnight(pair(11), pair(14), pair(17), millis)
  );
}

function yearOf({ year = '' }: Fields): number {
  if (year.length > 2) return Number(year);
  return Number(year) + (Number(year) < 50 ? 2000 : 1900); // RFC 2822's rule
}

function monthOf({ month = '' }: Fields): number {
  return Number(month) || MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
}

function hourOf({ hour = '0', half }: Fields): number {
  if (!half) return Number(hour);
  return Number(hour) > 12 ? NaN : (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
}

function offsetOf({ sign, offsetHour, offsetMinute = '0', zone = 'Z' }: Fields, text: string): number {
  if (sign) return (sign === '-' ? -1 : 1) * sinceMidnight(Number(offsetHour), Number(offsetMinute), 0, 0);
  const hours = ZONE_HOURS[zone.toUpperCase()];
  if (hours !== undefined) return hours * HOUR;
  throw new RangeError(
    `the zone ${zone} in ${show(text)} is unknown or ambiguous. Use an offset such as +01:00`,
  );
}

function fieldsOf(text: string): Fields | undefined {
  if (text.length > LONGEST_DATE) return undefined;
  const spaced = text.replace(/\s+/g, ' ');
  for (const layout of LAYOUTS) {
    const match = layout.exec(spaced);
    if (match) return match.groups;
  }
  return undefined;
}

function fromAnyLayout(text: string): number {
  const fields = fieldsOf(text);
  if (!fields) {
    const cause = YEAR_LAST.test(text)
      ? 'is an ambiguous date: this layout is day-first in some places and month-first in others'
      : 'is not a time';
    throw new TypeError(
      `${show(text)} ${cause}. Use ISO 8601, such as 2024-03-05T10:15:00Z, or an epoch number`,
    );
  }
  const { day, minute = 0, second = 0, fraction = '' } = fields;
  const millis = Number(fraction.slice(0, 3).padEnd(3, '0'));
  return (
    startOfDay(yearOf(fields), monthOf(fields), Number(day)) +
    sinceMidnight(hourOf(fields), Number(minute), Number(second), millis) -
    offsetOf(fields, text)
  );
}

/** Epoch milliseconds from ISO 8601, SQL, RFC 2822 and other layouts that can be read only one way. */
export function parseDateText(text: string): number {
  const millis = USUAL_LAYOUT.test(text) ? fromUsualLayout(text) : fromAnyLayout(text);
  if (Number.isNaN(millis)) throw new RangeError(`${show(text)} is not a date and time that exists`);
  return millis;
}
