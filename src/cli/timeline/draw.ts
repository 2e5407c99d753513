// One key's story as a picture: two lanes of events, and under them a table of what became of each.
import { DAY, HOUR, SECOND } from '../../job/duration.js';
import type { Window } from '../../job/plan.js';
import { count, timeText } from '../wording.js';
import { explain } from './explain.js';
import { boundsOf, windowsOf } from './spans.js';
import { type Attributes, element, text, tooltip } from './svg.js';
import type { Story, TracedEvent } from './trace.js';

const WIDTH = 1240;
const MARGIN = 24;
const PLOT = { from: 170, to: WIDTH - 90 };
const Y = { left: 150, right: 260, windows: 328, results: 376, axis: 398, legend: 448, table: 486 };
const COLUMNS = { label: MARGIN, time: 80, place: 265, fate: 440, json: 870 };
const ROW_HEIGHT = 20;
const LABEL_WIDTH = 34;
const STACKED_ROWS = 4;
const COLOR = {
  ink: '#1f2933',
  faint: '#616e7c',
  rule: '#cbd2d9',
  paired: '#0b69a3',
  late: '#cf1124',
  span: '#f0b429',
};

type Scale = (time: number) => number;

export function drawTimeline(story: Story): string {
  const [windows, bounds] = [windowsOf(story), boundsOf(story)];
  const range = rangeOf(story, [...windows, ...bounds]);
  const x: Scale = (time) =>
    PLOT.from + ((time - range.start) / (range.end - range.start)) * (PLOT.to - PLOT.from);
  const clipped: Scale = (time) => Math.min(Math.max(x(time), PLOT.from), PLOT.to);
  const height = Y.table + (story.drawn.length + 1) * ROW_HEIGHT + MARGIN;
  const frame = {
    xmlns: 'http://www.w3.org/2000/svg',
    width: WIDTH,
    height,
    viewBox: `0 0 ${WIDTH} ${height}`,
  };

  const picture = element(
    'svg',
    { ...frame, 'font-family': 'sans-serif', 'font-size': 12, fill: COLOR.ink },
    [
      element('rect', { width: WIDTH, height, fill: 'white' }),
      ...heading(story),
      ...windowBands(windows, clipped),
      ...bounds.map(({ time, start, end }) => reach(x(time), clipped(start), clipped(end))),
      ...lanes(story),
      ...axis(range, x),
      ...pairs(story, x),
      ...events(story, x),
      ...results(story, range, x),
      ...legend(story, windows.length > 0 ? 'window' : bounds.length > 0 ? 'bounds' : undefined),
      ...table(story),
    ],
  );
  return `${picture}\n`;
}

/** Takes in windows and bounds, unless they would squeeze the events together. */
function rangeOf({ drawn }: Story, spans: readonly Window[]): Window {
  const [first, last] = [drawn[0]!.time, drawn.at(-1)!.time];
  const room = last - first || Infinity;
  const start = Math.max(first - room, Math.min(first, ...spans.map((span) => span.start)));
  const end = Math.min(last + room, Math.max(last, ...spans.map((span) => span.end)));
  return start < end ? { start, end } : { start: start - 1, end: end + 1 };
}

function shorten(content: string, most: number): string {
  const characters = [...content.slice(0, 2 * most + 2)];
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : content;
}

function line(x1: number, y1: number, x2: number, y2: number, style: Attributes = {}): string {
  return element('line', { x1, y1, x2, y2, stroke: COLOR.rule, ...style });
}

function heading({ step, key, events, drawn }: Story): string[] {
  const all = count(events.length, 'event');
  const shown =
    drawn.length < events.length ? `${drawn.length} of ${all}; --timeline-from picks others` : all;
  return [
    text(`Key ${shorten(key, 80)}`, { x: MARGIN, y: 36, 'font-size': 18, 'font-weight': 'bold' }),
    text(`${step.title} · ${shown}`, { x: MARGIN, y: 58, fill: COLOR.faint }),
  ];
}

function lanes({ step }: Story): string[] {
  return (['left', 'right'] as const).flatMap((side) => {
    const inputs = step.inputs[side];
    if (inputs.length === 0) return [];
    return [
      text(shorten(inputs.join('+'), 16), { x: MARGIN, y: Y[side], 'font-weight': 'bold' }),
      text(side, { x: MARGIN, y: Y[side] + 15, fill: COLOR.faint }),
      line(PLOT.from - 12, Y[side], PLOT.to + 12, Y[side]),
    ];
  });
}

function axis({ start, end }: Window, x: Scale): string[] {
  const steps = [
    1,
    2,
    5,
    10,
    20,
    50,
    100,
    200,
    500,
    ...[1, 2, 5, 10, 30, 60, 120, 300, 600, 1800].map((s) => s * SECOND),
  ];
  const wanted = (end - start) / 6;
  const step =
    [...steps, HOUR, 2 * HOUR, 6 * HOUR, 12 * HOUR].find((size) => size >= wanted) ??
    Math.ceil(wanted / DAY) * DAY;
  const ticks: string[] = [];
  for (let time = Math.ceil(start / step) * step; time <= end; time += step) {
    ticks.push(line(x(time), Y.axis, x(time), Y.axis + 5, { stroke: COLOR.faint }));
    ticks.push(
      text(timeText(time), {
        x: x(time),
        y: Y.axis + 19,
        'text-anchor': 'middle',
        'font-size': 11,
        fill: COLOR.faint,
      }),
    );
  }
  return [line(PLOT.from, Y.axis, PLOT.to, Y.axis, { stroke: COLOR.faint }), ...ticks];
}

/** Gives each span, from left to right, the first row with room for it. Past the last row there is none. */
function stacker(): (from: number, to: number) => number | undefined {
  const ends = Array<number>(STACKED_ROWS).fill(-Infinity);
  return (from, to) => {
    const row = ends.findIndex((end) => end <= from);
    if (row === -1) return undefined;
    ends[row] = to;
    return row;
  };
}

function windowBands(windows: readonly Window[], x: Scale): string[] {
  const rowFor = stacker();
  const [top, fill] = [Y.left - 16, COLOR.span];
  return windows.flatMap(({ start, end }) => {
    const row = rowFor(start, end);
    if (row === undefined) return [];
    const [across, y] = [
      { x: x(start) + 1, width: Math.max(x(end) - x(start) - 2, 1), fill },
      Y.windows + row * 8,
    ];
    return [
      element('rect', { ...across, y: top, height: y - top, 'fill-opacity': 0.12 }),
      element('rect', { ...across, y, height: 5 }, [tooltip(`${timeText(start)} up to ${timeText(end)}`)]),
    ];
  });
}

function reach(apex: number, from: number, to: number): string {
  const points = [
    [apex, Y.left],
    [from, Y.right],
    [to, Y.right],
  ]
    .map(([x, y]) => `${x!.toFixed(1)},${y}`)
    .join(' ');
  return element('polygon', {
    points,
    fill: COLOR.span,
    'fill-opacity': 0.15,
    stroke: COLOR.span,
    'stroke-opacity': 0.5,
  });
}

function pairs({ drawn }: Story, x: Scale): string[] {
  const style = { stroke: COLOR.paired, 'stroke-opacity': 0.55, 'stroke-width': 1.5 };
  return drawn
    .filter(({ side }) => side === 'left')
    .flatMap((left) =>
      drawn
        .filter((right) => left.partners.has(right))
        .map((right) => line(x(left.time), Y.left, x(right.time), Y.right, style)),
    );
}

type Fate = 'paired' | 'unmatched' | 'late' | 'delete';

function fateOf({ lateAt, deleted, partners }: TracedEvent): Fate {
  if (lateAt !== undefined) return 'late';
  if (partners.size > 0) return 'paired';
  return deleted ? 'delete' : 'unmatched';
}

/** Each fate has its own shape, so the picture does not rely on colour. */
function mark(fate: Fate, cx: number, cy: number, children: string[] = []): string {
  const hollow = { fill: 'white', stroke: COLOR.ink, 'stroke-width': 1.5 };
  switch (fate) {
    case 'paired':
      return element('circle', { cx, cy, r: 6, fill: COLOR.paired, stroke: 'white' }, children);
    case 'unmatched':
      return element('circle', { cx, cy, r: 5, ...hollow }, children);
    case 'delete':
      return element('rect', { x: cx - 5, y: cy - 5, width: 10, height: 10, ...hollow }, children);
    case 'late':
      return element(
        'path',
        {
          d: `M${cx.toFixed(1)} ${cy} m-5 -5 l10 10 m0 -10 l-10 10`,
          stroke: COLOR.late,
          'stroke-width': 2.5,
        },
        children,
      );
  }
}

function events({ drawn }: Story, x: Scale): string[] {
  const rowFor = { left: stacker(), right: stacker() };
  return drawn.flatMap((event) => {
    const { side, label, time } = event;
    const point = mark(fateOf(event), x(time), Y[side], [tooltip(`${label} ${shorten(event.json, 500)}`)]);
    const row = rowFor[side](x(time), x(time) + LABEL_WIDTH);
    if (row === undefined) return [point];
    const y = side === 'left' ? Y.left - 20 - row * 13 : Y.right + 22 + row * 13;
    return [point, text(label, { x: x(time), y, 'text-anchor': 'middle', 'font-size': 11 })];
  });
}

function results({ resultTimes }: Story, { start, end }: Window, x: Scale): string[] {
  const places = new Set(
    resultTimes.filter((time) => start <= time && time <= end).map((time) => Math.round(x(time))),
  );
  return [
    text('result times', { x: MARGIN, y: Y.results + 4, fill: COLOR.faint }),
    ...[...places].map((at) =>
      line(at, Y.results - 6, at, Y.results + 6, { stroke: COLOR.paired, 'stroke-width': 2 }),
    ),
  ];
}

function legend({ step }: Story, span: string | undefined): string[] {
  if (step.plan.kind === 'process') return [];
  const fates: Fate[] = ['paired', 'unmatched', 'late', 'delete'];
  const xOf = (at: number) => PLOT.from + at * 120;
  const names = [...fates, ...(span ? [span] : [])];
  return [
    ...fates.map((fate, at) => mark(fate, xOf(at), Y.legend - 4)),
    ...(span
      ? [
          element('rect', {
            x: xOf(fates.length) - 6,
            y: Y.legend - 10,
            width: 12,
            height: 12,
            fill: COLOR.span,
          }),
        ]
      : []),
    ...names.map((name, at) => text(name, { x: xOf(at) + 12, y: Y.legend, fill: COLOR.faint })),
  ];
}

function table(story: Story): string[] {
  const row = (at: number, cells: Record<keyof typeof COLUMNS, string>, style: Attributes) =>
    Object.entries(COLUMNS).map(([column, x]) =>
      text(cells[column as keyof typeof COLUMNS], { x, y: Y.table + at * ROW_HEIGHT, ...style }),
    );
  const titles = { label: 'Event', time: 'Time', place: 'From', fate: 'What happened', json: 'Value' };
  return [
    ...row(0, titles, { 'font-weight': 'bold' }),
    line(MARGIN, Y.table + 6, WIDTH - MARGIN, Y.table + 6),
    ...story.drawn.flatMap((event, at) => {
      const cells = {
        label: event.label,
        time: timeText(event.time),
        place: event.place.length > 26 ? `…${event.place.slice(-25)}` : event.place,
        fate: explain(event, story),
        json: shorten(event.json, 54),
      };
      return row(at + 1, cells, { 'font-size': 11, fill: fateOf(event) === 'late' ? COLOR.late : COLOR.ink });
    }),
  ];
}
