import { formatDuration } from '../job/duration.js';
import type { Rejection, Report, SideReport, StepReport } from '../local/report.js';
import { columns, count, number, printable } from './wording.js';

export function describeRejection({ source, file, line, reason }: Omit<Rejection, 'stage'>): string {
  return printable(`${file === undefined ? source : `${file}:${line}`}: ${reason}`);
}

/** `saved` names the side outputs that were written to files. */
export function summarize(report: Report, seconds: number, saved: readonly string[] = []): string {
  const sideOutput = (name: string, records: number) => {
    const unsaved = records > 0 && !saved.includes(name);
    return [name, number(records), unsaved ? `to see them, add --side-output ${name}=FILE` : ''];
  };
  const { readUnits, writeUnits } = report.dynamodb;
  const rows = [
    sideOutput('late', report.late),
    sideOutput('rejected', report.rejected),
    ...Object.entries(report.sideOutputs).map(([name, records]) => sideOutput(name, records)),
    ['null keys', number(report.nullKeys)],
    ['duplicates', number(report.duplicates)],
    ...(report.skippedDeletes > 0
      ? [['skipped deletes', number(report.skippedDeletes), "a change feed's delete is not an event"]]
      : []),
  ];
  const rejections = report.firstRejections.map((rejection) => `  ${describeRejection(rejection)}`);
  return [
    `${count(report.events, 'event')} gave ${count(report.results, 'result')} in ${seconds.toFixed(1)} s`,
    ...columns(rows).map((row) => `  ${row}`),
    ...stepTable(report.steps),
    `DynamoDB: ${count(readUnits, 'read unit')}, ${count(writeUnits, 'write unit')}`,
    ...(rejections.length > 0
      ? [report.rejected > rejections.length ? 'First rejected:' : 'Rejected:', ...rejections]
      : []),
    ...advice(report),
  ].join('\n');
}

function stepTable(steps: readonly StepReport[]): string[] {
  const rows = steps.map((step) => [
    step.id,
    ...[step.in, step.out, step.unmatched].map(number),
    step.description,
  ]);
  return columns([['Step', 'in', 'out', 'unmatched'], ...rows.map(([id, ...rest]) => [`  ${id}`, ...rest])]);
}

function advice({ inputs, steps, upstream }: Report): string[] {
  const lateness = Object.entries(inputs).flatMap(([name, { maxOutOfOrderNeeded: needed }]) =>
    needed === undefined
      ? []
      : `'${name}' is out of time order, so some of its events were late. ` +
        `maxOutOfOrder: '${formatDuration(needed)}' on its source would have taken them all, as would --sort.`,
  );
  return [...Object.values(upstream).flatMap(advice), ...lateness, ...steps.flatMap(describePoorMatch)];
}

function describePoorMatch({ id, description, poorMatch }: StepReport): string[] {
  if (!poorMatch) return [];
  const { matched, left, right, isOfTables } = poorMatch;
  const found = matched === 0 ? 'matched nothing: none' : `matched almost nothing: ${number(matched)}`;
  const key = left.keys.find((one) => right.keys.includes(one)) ?? left.keys[0];
  const keyFlag = key !== undefined && /^[\w.:@-]+$/.test(key) ? key : 'KEY';
  const facts = [
    `${description} ${found} of ${count(left.events, isOfTables ? 'left change' : 'left event')} found a partner.`,
    describeSide('left', left),
    describeSide('right', right),
  ];
  if (isOfTables) return [...facts, '  Check the keys and the order of the flags.'];
  return [
    ...facts,
    "  Check the keys, the order of the flags and the join's times, where a bare number is milliseconds.",
    `  To see one key's events, add --timeline why.svg --key ${keyFlag} --step '${id}'`,
  ];
}

function describeSide(side: string, { inputs, events, nullKeys, keys }: SideReport): string {
  const facts = keys.map((key) => JSON.stringify(key.slice(0, 60)));
  if (nullKeys > 0) facts.push(`${count(nullKeys, 'event')} with a null, undefined or empty key`);
  return printable(
    `  ${side} keys, from ${inputs.join(' and ')}: ${events === 0 ? 'no events' : facts.join(', ')}`,
  );
}
