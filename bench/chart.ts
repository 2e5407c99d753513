// Monthly cost against event rate, on logarithmic axes.

const LINES = { latest: '#009e73', tumbling: '#0072b2', interval: '#cc79a7', process: '#d55e00' };
const FLINK = [
  { name: "Flink, by AWS's guidance", style: 'stroke-dasharray="7 4"', pick: (bill) => bill.flinkByGuidance },
  {
    name: 'Flink, tumbling at half speed',
    style: 'stroke-dasharray="2 3"',
    pick: (bill) => bill.flinkAtHalfSpeed,
  },
];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [920, 500, 80, 680, 50, 440];
const RATES = [10, 100, 1000, 10_000, 100_000];
const DOLLARS = [1, 10, 100, 1000, 10_000];

const placeOn = (ticks, from, to) => (value) =>
  Math.round(from + ((to - from) * Math.log(value / ticks[0])) / Math.log(ticks.at(-1) / ticks[0]));
const [x, y] = [placeOn(RATES, LEFT, RIGHT), placeOn(DOLLARS, BOTTOM, TOP)];
const number = (value) => Number(value.toPrecision(2)).toLocaleString('en-US');

/** Leaves out a line that has not been measured at every rate. */
export function drawChart(rows) {
  const label = (text, across, down, more = '') => `<text x="${across}" y="${down}" ${more}>${text}</text>`;
  const line = (curve, pick, more) =>
    `<polyline points="${curve.map((point) => `${x(point.rate)},${y(pick(point))}`).join(' ')}" fill="none" ${more}/>`;
  const parts = [
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="white"/>`,
    label(
      'A month without Kinesis, for 200-byte events and a 10 s batching window',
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
  const billsOf = (workload) =>
    rows.find((row) => row.workload === workload)?.growth.filter(({ window }) => window === 10) ?? [];
  const series = [
    ...Object.entries(LINES).map(([name, color]) => ({
      ...{ name, color, bills: billsOf(name), style: 'stroke-width="2.5"' },
      pick: ({ monthlyUsd }) => monthlyUsd.total,
    })),
    ...FLINK.map((flink) => ({ ...flink, color: '#444', bills: billsOf('tumbling') })),
  ];
  series
    .filter(({ bills, pick }) => bills.length === RATES.length && bills.every(pick))
    .forEach(({ name, color, bills, pick, style }, at) => {
      const [stroke, down] = [`stroke="${color}" ${style}`, TOP + 20 + at * 22];
      parts.push(
        line(bills, pick, stroke),
        `<path d="M${RIGHT + 12} ${down - 4}h26" ${stroke}/>`,
        label(name, RIGHT + 44, down, `fill="${color}"`),
      );
    });
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`;
  return `${svg}\n${parts.join('\n')}\n</svg>\n`;
}
