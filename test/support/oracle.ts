// The joins of the contract, by brute force over whole lists. It shares no code with the product.
// Events are { name, key, t } in arrival order, and may carry `w`, the watermark when they arrived.

const keyText = (key) =>
  key === null || key === undefined || key === ''
    ? null
    : JSON.stringify([key].flat().map(String)) + Array.isArray(key);
export const sameKey = (a, b) => keyText(a.key) !== null && keyText(a.key) === keyText(b.key);
const watermarkOf = (event) => event.w ?? -Infinity;
const line = (left, right, time) => `${left?.name ?? '-'} ${right?.name ?? '-'} @${time}`;
const keepsLeft = ({ type }) => type === 'left' || type === 'full';
const keepsRight = ({ type }) => type === 'right' || type === 'full';

function joined(spec, lefts, rights, matches, timeOf) {
  const lines = [];
  for (const left of lefts) {
    const partners = rights.filter((right) => matches(left, right));
    for (const right of partners) lines.push(line(left, right, timeOf(left, right)));
    if (partners.length === 0 && keepsLeft(spec)) lines.push(line(left, undefined, timeOf(left, left)));
  }
  for (const right of keepsRight(spec) ? rights : []) {
    if (!lefts.some((left) => matches(left, right))) lines.push(line(undefined, right, timeOf(right, right)));
  }
  return lines;
}

const sidesOf = (events) => [
  events.filter(({ side }) => side === 'left'),
  events.filter(({ side }) => side === 'right'),
];

function windowLines(spec, members, end) {
  if (spec.type !== 'coGroup') return joined(spec, ...sidesOf(members), sameKey, () => end - 1);
  const firsts = members.filter((event, at) => !members.slice(0, at).some((other) => sameKey(event, other)));
  return firsts.map((first) => {
    const sides = sidesOf(members.filter((event) => event === first || sameKey(event, first)));
    return `${sides
      .map((side) =>
        side
          .map(({ name }) => name)
          .sort()
          .join('+'),
      )
      .join(' ')} @${end - 1}`;
  });
}

function fixedWindows(spec, events) {
  const { size, slide = size, offset = 0, allowedLateness = 0 } = spec;
  const members = new Map();
  const late = [];
  for (const event of events) {
    let taken = false;
    for (
      let start = Math.floor((event.t - size) / slide - 2) * slide + offset;
      start <= event.t;
      start += slide
    ) {
      const end = start + size;
      if (event.t >= end || end - 1 + allowedLateness <= watermarkOf(event)) continue;
      members.set(end, [...(members.get(end) ?? []), event]);
      taken = true;
    }
    if (!taken && event.t + allowedLateness <= watermarkOf(event)) late.push(event);
  }
  return { late, lines: [...members].flatMap(([end, inside]) => windowLines(spec, inside, end)) };
}

function sessions(spec, events) {
  const { gap, allowedLateness = 0 } = spec;
  const [late, lines, paired] = [[], [], new Set()];
  const endOf = ({ members }) => Math.max(...members.map(({ t }) => t)) + gap;
  let [open, reached] = [[], -Infinity];
  const moveTo = (watermark) => {
    if (watermark <= reached) return;
    reached = watermark;
    for (const session of open.filter((session) => !session.fired && endOf(session) <= watermark)) {
      session.fired = true;
      for (const found of windowLines(spec, session.members, endOf(session))) {
        const pair = found.split(' @')[0];
        if (!paired.has(pair)) lines.push(found);
        paired.add(pair);
      }
    }
    open = open.filter((session) => endOf(session) + allowedLateness > watermark);
  };
  for (const event of events) {
    moveTo(watermarkOf(event));
    const touched = open.filter(({ members }) =>
      members.some((other) => sameKey(event, other) && Math.abs(other.t - event.t) <= gap),
    );
    if (touched.length === 0 && event.t + allowedLateness <= watermarkOf(event)) late.push(event);
    else
      open = [
        ...open.filter((session) => !touched.includes(session)),
        { members: [event, ...touched.flatMap(({ members }) => members)] },
      ];
  }
  moveTo(Infinity);
  return { late, lines };
}

function interval(spec, events) {
  const late = events.filter((event) => event.t <= watermarkOf(event));
  const inBounds = (distance) =>
    (spec.lowerExclusive ? distance > spec.lower : distance >= spec.lower) &&
    (spec.upperExclusive ? distance < spec.upper : distance <= spec.upper);
  const matches = (left, right) => sameKey(left, right) && inBounds(right.t - left.t);
  const sides = sidesOf(events.filter((event) => !late.includes(event)));
  return { late, lines: joined(spec, ...sides, matches, (left, right) => Math.max(left.t, right.t)) };
}

/** The last of the rows with the greatest time, unless it is a delete. */
export function standingRow(rows) {
  const row = rows.findLast(({ t }) => rows.every((other) => other.t <= t));
  return row?.deleted ? undefined : row;
}

const lookupLines = (spec, left, row) => (row || keepsLeft(spec) ? [line(left, row, left.t)] : []);

function asOf(spec, events) {
  const [lefts, rights] = sidesOf(events);
  const late = lefts.filter((event) => event.t <= watermarkOf(event));
  const lines = lefts
    .filter((left) => !late.includes(left))
    .flatMap((left) => {
      const row = standingRow(
        rights.filter((right) => sameKey(left, right) && right.t <= left.t && watermarkOf(right) < left.t),
      );
      return lookupLines(spec, left, row && left.t - row.t <= (spec.tolerance ?? Infinity) ? row : undefined);
    });
  return { late, lines };
}

/** Events carry `now`, the clock when they arrived. */
function latest(spec, events) {
  const lines = sidesOf(events)[0].flatMap((left) => {
    const rowAfter = (at) =>
      standingRow(events.slice(0, at + 1).filter((other) => other.side === 'right' && sameKey(left, other)));
    const start = events.indexOf(left);
    const seen = events.findIndex(
      (event, at) => at >= start && (at === start || event.now < left.now + (spec.wait ?? 0)) && rowAfter(at),
    );
    return lookupLines(spec, left, seen < 0 ? undefined : rowAfter(seen));
  });
  return { late: [], lines };
}

const JOINS = { tumbling: fixedWindows, sliding: fixedWindows, session: sessions, interval, asOf, latest };

/** Sorted result lines, and the sorted names of the late events. */
export function expectedOf(spec, events) {
  const isKept = (event) =>
    keyText(event.key) !== null || ['full', 'coGroup', event.side].includes(spec.type);
  const { lines, late } = JOINS[spec.kind](spec, events.filter(isKept));
  return { lines: lines.sort(), late: late.map(({ name }) => name).sort() };
}

/** The lines of `expectedOf`, worked out a key at a time, which is quick enough for thousands of events. */
export function expectedByKey(spec, events) {
  const byKey = new Map();
  for (const event of events) {
    if (!byKey.has(keyText(event.key))) byKey.set(keyText(event.key), []);
    byKey.get(keyText(event.key)).push(event);
  }
  return [...byKey.values()].flatMap((own) => expectedOf(spec, own).lines).sort();
}
