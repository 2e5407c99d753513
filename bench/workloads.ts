// The benchmark's jobs and their loads. `flink/` has the same jobs in Java: change both together.
import { type Job, session, sliding, source, tumbling } from '../src/index.js';
import type { Action, Offer } from './workloads/events.js';
import {
  DISORDER_MS,
  evenSplit,
  oneMatchWithin,
  ordersAndShipments,
  tableLookups,
  type Traffic,
  visits,
} from './workloads/traffic.js';

export type { Load, LoadEvent } from './workloads/traffic.js';

export interface Workload {
  name: string;
  /** The most that DynamoDB may cost for a million input events, at the standard load. */
  targetUsdPerMillion: number;
  job: Job;
  events: Traffic;
}

const input = <T extends Action | Offer>(name: string) =>
  source<T>(name, { key: (event) => event.key, time: (event) => event.time, maxOutOfOrder: DISORDER_MS });

const actions = input<Action>('left');
const offers = input<Offer>('right');

function attribute(action: Action, offer: Offer | undefined): unknown {
  return {
    actionId: action.id,
    type: action.type,
    page: action.page,
    amountCents: action.amountCents,
    country: action.country,
    offerId: offer?.id ?? null,
    campaign: offer?.campaign ?? null,
    channel: offer?.channel ?? null,
    costCents: offer?.costCents ?? 0,
  };
}

interface Spending {
  count: number;
  totalCents: number;
  campaign: string | null;
}

const NO_SPENDING: Spending = { count: 0, totalCents: 0, campaign: null };

const runningSpending = actions.connect(offers).process({
  onLeft(action, ctx) {
    const state = ctx.value<Spending>('spending');
    const { count, totalCents, campaign } = state.get() ?? NO_SPENDING;
    const spending = { count: count + 1, totalCents: totalCents + action.amountCents, campaign };
    state.set(spending);
    ctx.emit({ actionId: action.id, type: action.type, amountCents: action.amountCents, spending });
  },
  onRight(offer, ctx) {
    const state = ctx.value<Spending>('spending');
    state.set({ ...(state.get() ?? NO_SPENDING), campaign: offer.campaign });
  },
});

export const workloads: Workload[] = [
  {
    name: 'tumbling',
    targetUsdPerMillion: 0.06,
    job: actions.join(offers).window(tumbling('1m')).apply(attribute),
    events: oneMatchWithin(60),
  },
  {
    name: 'sliding',
    targetUsdPerMillion: 0.08,
    job: actions.join(offers).window(sliding('5m', '1m')).apply(attribute),
    // An event is in five windows of 300 s, so right events are rare: 1.7% at the standard load.
    events: oneMatchWithin(5 * 300),
  },
  {
    name: 'session',
    targetUsdPerMillion: 0.08,
    job: actions.join(offers).window(session('30s')).apply(attribute),
    events: visits(30),
  },
  {
    name: 'interval',
    targetUsdPerMillion: 0.06,
    job: actions.join(offers).between('-30s', '30s').apply(attribute),
    events: oneMatchWithin(60),
  },
  {
    name: 'latest',
    targetUsdPerMillion: 0.06,
    // A left join, so that the number of results does not depend on which input is read first.
    job: actions.leftJoin(offers).latest().apply(attribute),
    events: tableLookups,
  },
  {
    name: 'as-of',
    targetUsdPerMillion: 0.08,
    job: actions.leftJoin(offers).asOf().apply(attribute),
    events: tableLookups,
  },
  {
    name: 'long-interval',
    targetUsdPerMillion: 0.9,
    job: actions.join(offers).between(0, '7d').apply(attribute),
    events: ordersAndShipments,
  },
  { name: 'process', targetUsdPerMillion: 0.9, job: runningSpending, events: evenSplit },
];
