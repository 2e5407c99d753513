import type { Rejection, Report } from '../local/report.js';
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
  ];
  const rejections = report.firstRejections.map((rejection) => `  ${describeRejection(rejection)}`);
  return [
    `${count(report.events, 'event')} gave ${count(report.results, 'result')} in ${seconds.toFixed(1)} s`,
    ...columns(rows).map((row) => `  ${row}`),
    `DynamoDB: ${count(readUnits, 'read unit')}, ${count(writeUnits, 'write unit')}`,
    ...(rejections.length > 0
      ? [report.rejected > rejections.length ? 'First rejected:' : 'Rejected:', ...rejections]
      : []),
  ].join('\n');
}
