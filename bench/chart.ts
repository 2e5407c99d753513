// Monthly cost against event rate, on logarithmic axes.
import { monthlyBill, monthlyFlinkBill, steadyStoredBytes } from '../src/cost/bill.js';
import { workloadNamed } from './rig/loads.js';

const LINES = { latest: '#009e73', tumbling: '#0072b2', 'long-interval': '#d55e00' };
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [880, 500, 100, 720, 50, 440];
const RATES = [10, 100, 1000, 10_000, 100_000];
const DOLLARS = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000];

const placeOn = (ticks, from, to) => (value) =>
  Math.round(from + ((to - from) * Math.log(value / ticks[0])) / Math.log(ticks.at(-1) / ticks[0]));
const [x, y] = [placeOn(RATES, LEFT, RIGHT), placeOn(DOLLARS, BOTTOM, TOP)];
const number = (value) => Number(value.toPrecision(2)).toLocaleString('en-US');

/** Our bill between measured rates is interpolated; Flink's is modelled at each. */
export function curveOf({ workload, growth }) {
  const { plan } = workloadNamed(workload).job;
  const measured = growth
    .filter(
      ({ stateScale, partitionedByKey, rate }) => stateScale === 1 && (rate <= 1000 || partitionedByKey),
    )
    .map(({ rate, usage }) => {
      const storedBytes = steadyStoredBytes(plan, usage.storedBytes, usage.storedOverSeconds);
      return {
        rate,
        eventBytes: usage.inputBytes / usage.events,
        total: monthlyBill({ ...usage, storedBytes }).total,
      };
    })
    .sort((a, b) => a.rate - b.rate);
  return Array.from({ length: 401 }, (_, step) => {
    const rate = 10 ** (1 + step / 100);
    const at = Math.max(
      1,
      measured.findIndex((point) => point.rate >= rate - 1e-6),
    );
    const [low, high] = [measured[at - 1], measured[at]];
    const ours = low.total + ((high.total - low.total) * (rate - low.rate)) / (high.rate - low.rate);
    return { rate, ours, flink: monthlyFlinkBill(plan, { inputBytes: rate * low.eventBytes }).total };
  });
}

/** The lowest rate at which Flink is cheaper, if there is one. */
export const breakEvenOf = (curve) => curve.find(({ ours, flink }) => ours > flink);

export function drawChart(rows) {
  const label = (text, across, down, more = '') => `<text x="${across}" y="${down}" ${more}>${text}</text>`;
  const line = (curve, pick, more) =>
    `<polyline points="${curve.map((point) => `${x(point.rate)},${y(pick(point))}`).join(' ')}" fill="none" ${more}/>`;
  const parts = [
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="white"/>`,
    label(
      'A month of kinesis-join (solid) and of Managed Flink (dashed), without Kinesis',
      LEFT,
      28,
      'font-size="16" font-weight="bold"',
    ),
    ...RATES.map(
      (rate) =>
        `<path d="M${x(rate)} ${TOP}V${BOTTOM}" stroke="#ddd"/>${label(number(rate), x(rate), BOTTOM + 20, 'text-anchor="middle"')}`,
    ),
    ...DOLLARS.map(
      (usd) =>
        `<path d="M${LEFT} ${y(usd)}H${RIGHT}" stroke="#ddd"/>${label(`$${number(usd)}`, LEFT - 8, y(usd) + 4, 'text-anchor="end"')}`,
    ),
    label('events a second', (LEFT + RIGHT) / 2, BOTTOM + 45, 'text-anchor="middle"'),
  ];
  Object.entries(LINES).forEach(([workload, color], at) => {
    const curve = curveOf(rows.find((row) => row.workload === workload));
    const even = breakEvenOf(curve);
    const verdict = even
      ? `Flink is cheaper from ${number(even.rate)} events a second`
      : 'cheaper than Flink throughout';
    parts.push(
      line(curve, ({ flink }) => flink, `stroke="${color}" stroke-dasharray="5 4"`),
      line(curve, ({ ours }) => ours, `stroke="${color}" stroke-width="2.5"`),
      label(workload, RIGHT + 8, y(curve.at(-1).ours) + 4, `fill="${color}" font-weight="bold"`),
      label(`${workload}: ${verdict}`, LEFT + 12, TOP + 62 - at * 20, `fill="${color}" font-weight="bold"`),
      even
        ? `<circle cx="${x(even.rate)}" cy="${y(even.ours)}" r="6" fill="white" stroke="${color}" stroke-width="3"/>`
        : '',
    );
  });
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`;
  return `${svg}\n${parts.join('\n')}\n</svg>\n`;
}
