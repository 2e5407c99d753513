// Each event's fate, in words.
import type { AsOfPlan, LatestPlan } from '../../job/plan.js';
import { spanText, timeText } from '../wording.js';
import type { Story, TracedEvent } from './trace.js';

const PARTNERS_NAMED = 5;

export function explain(event: TracedEvent, { step, events }: Story): string {
  const { plan } = step;
  if (event.lateAt !== undefined) return `late: the watermark had reached ${timeText(event.lateAt)}`;
  if (plan.kind === 'process')
    return `given to ${event.side === 'right' ? 'onRight' : plan.handlers.onLeft ? 'onLeft' : 'onEvent'}`;
  if (event.partners.size > 0) return `paired with ${namePartners(event)}`;

  const others = events.filter(({ side }) => side !== event.side);
  if (others.length === 0)
    return `unmatched: no ${event.side === 'left' ? 'right' : 'left'} event has this key`;
  if (plan.kind === 'latest' || plan.kind === 'asOf') {
    if (event.side === 'right') return event.deleted ? 'deletes the row' : 'a row that no event used';
    return `unmatched: ${plan.kind === 'asOf' ? whyNoRowAsOf(event, others, plan) : whyNoLatestRow(event, others, plan)}`;
  }

  const distance = ({ time }: TracedEvent) => Math.abs(time - event.time);
  const nearest = others.reduce((best, other) => (distance(other) < distance(best) ? other : best));
  if (plan.where)
    return `unmatched: the nearest is ${relativeTo(event, nearest)}, and none in reach satisfies where`;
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

function whyNoRowAsOf(
  event: TracedEvent,
  rows: readonly TracedEvent[],
  { tolerance, where }: AsOfPlan,
): string {
  const row = rows.findLast(({ time }) => time <= event.time);
  if (!row) return `the first row is ${relativeTo(event, rows[0]!)}`;
  if (row.deleted) return `${row.label} deleted the row`;
  if (event.time - row.time > tolerance) return `${relativeTo(event, row)} is older than the tolerance`;
  if (where) return `${row.label} fails where, or came too late`;
  return `${row.label} arrived after the watermark had passed this event`;
}

function whyNoLatestRow(event: TracedEvent, rows: readonly TracedEvent[], { where }: LatestPlan): string {
  const row = rows.findLast(({ position, time }) =>
    position === undefined || event.position === undefined ? time <= event.time : position < event.position,
  );
  if (!row) return `no row had arrived; the first is ${relativeTo(event, rows[0]!)}`;
  return row.deleted
    ? `${row.label} deleted the row`
    : `${row.label} ${where ? 'fails where' : 'was not used'}`;
}
