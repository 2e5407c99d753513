// Each event's fate, in words.
import type { AsOfPlan } from '../../job/plan.js';
import { spanText, timeText } from '../wording.js';
import type { Story, TracedEvent } from './trace.js';

const PARTNERS_NAMED = 5;

export function explain(event: TracedEvent, { job, events }: Story): string {
  const { operation: plan } = job;
  if (event.lateAt !== undefined) return `late: the watermark had reached ${timeText(event.lateAt)}`;
  if (plan.kind === 'process') return `given to ${event.side === 'left' ? 'onLeft' : 'onRight'}`;
  if (event.partners.size > 0) return `paired with ${namePartners(event)}`;

  const others = events.filter(({ side }) => side !== event.side);
  if (others.length === 0)
    return `unmatched: no ${event.side === 'left' ? 'right' : 'left'} event has this key`;
  if (plan.kind === 'latest' || plan.kind === 'asOf') {
    if (event.side === 'right') return event.deleted ? 'deletes the row' : 'a row that no event used';
    return `unmatched: ${plan.kind === 'asOf' ? whyNoRowAsOf(event, others, plan) : whyNoLatestRow(event, others)}`;
  }

  const distance = ({ time }: TracedEvent) => Math.abs(time - event.time);
  const nearest = others.reduce((best, other) => (distance(other) < distance(best) ? other : best));
  const apart =
    plan.kind === 'interval'
      ? 'is out of bounds'
      : `shares no ${plan.windows.kind === 'session' ? 'session' : 'window'}`;
  return `unmatched: the nearest, ${relativeTo(event, nearest)}, ${nearest.lateAt === undefined ? apart : 'was late'}`;
}

function namePartners({ partners }: TracedEvent): string {
  const labels = [...partners].slice(0, PARTNERS_NAMED).map(({ label }) => label);
  return (
    labels.join(', ') + (partners.size > labels.length ? ` and ${partners.size - labels.length} more` : '')
  );
}

function relativeTo(event: TracedEvent, other: TracedEvent): string {
  const gap = other.time - event.time;
  return `${other.label} (${gap === 0 ? 'same time' : `${spanText(gap)} ${gap > 0 ? 'later' : 'earlier'}`})`;
}

function whyNoRowAsOf(event: TracedEvent, rows: readonly TracedEvent[], { tolerance }: AsOfPlan): string {
  const row = rows.findLast(({ time }) => time <= event.time);
  if (!row) return `the first row is ${relativeTo(event, rows[0]!)}`;
  if (row.deleted) return `${row.label} deleted the row`;
  if (event.time - row.time > tolerance) return `${relativeTo(event, row)} is older than the tolerance`;
  return `${row.label} arrived after the watermark had passed this event`;
}

function whyNoLatestRow(event: TracedEvent, rows: readonly TracedEvent[]): string {
  const row = rows.findLast(({ position }) => position < event.position);
  if (!row) return `no row had arrived; the first is ${relativeTo(event, rows[0]!)}`;
  return row.deleted ? `${row.label} deleted the row` : `${row.label} was not used`;
}
