// The benchmark's jobs and their loads. `flink/` has the first eight in Java: change both together.
import { type Job, session, sliding, source, type Table, table, tumbling } from '../src/index.js';
import type { Action, Offer, Order, Purchase } from './workloads/events.js';
import {
  asWebEvents,
  DISORDER_MS,
  evenSplit,
  largeTable,
  lookupsWithMisses,
  oneMatchWithin,
  orderChanges,
  ordersAndShipments,
  SHIPPING_TIME,
  tableLookups,
  threeLookups,
  type Traffic,
  uniformLookups,
  visits,
} from './workloads/traffic.js';

export type { Load, LoadEvent } from './workloads/traffic.js';

export interface Workload {
  name: string;
  job: Job | Table;
  events: Traffic;
  /** Rows that are loaded before the first event. */
  rows?: Traffic;
  /** How long before the steady traffic its first events come, in milliseconds. */
  history?: number;
}

const OPTIONS = {
  key: (event: Action | Offer) => event.key,
  time: (event: Action | Offer) => event.time,
  maxOutOfOrder: DISORDER_MS,
};

const input = <T extends Action | Offer>(name: string) => source<T>(name, OPTIONS);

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

const threeTables = input<Purchase>('left')
  .leftJoin(offers)
  .latest()
  .apply((purchase, shop) => ({ ...purchase, region: shop?.region ?? null }))
  .leftJoin(input<Offer>('products'), { on: (purchase) => purchase.productId })
  .latest()
  .apply((purchase, product) => ({ ...purchase, placement: product?.placement ?? null }))
  .leftJoin(input<Offer>('campaigns'), { on: (purchase) => purchase.campaignId })
  .latest()
  .apply((purchase, campaign) => ({ ...purchase, campaign: campaign?.campaign ?? null }));

const ordersWithCustomers = table<Order>('left', OPTIONS)
  .leftJoin(table<Offer>('right', OPTIONS), { on: (order) => order.customerId })
  .apply(attribute);

export const workloads: Workload[] = [
  {
    name: 'tumbling',
    job: actions.join(offers).window(tumbling('1m')).apply(attribute),
    events: oneMatchWithin(60),
  },
  {
    name: 'sliding',
    job: actions.join(offers).window(sliding('5m', '1m')).apply(attribute),
    // An event is in five windows of 300 s, so right events are rare: 1.7% at the standard load.
    events: oneMatchWithin(5 * 300),
  },
  {
    name: 'session',
    job: actions.join(offers).window(session('30s')).apply(attribute),
    events: visits(30),
  },
  {
    name: 'interval',
    job: actions.join(offers).between('-30s', '30s').apply(attribute),
    events: oneMatchWithin(60),
  },
  {
    name: 'latest',
    // A left join, so that the number of results does not depend on which input is read first.
    job: actions.leftJoin(offers).latest().apply(attribute),
    events: tableLookups,
  },
  {
    name: 'as-of',
    job: actions.leftJoin(offers).asOf().apply(attribute),
    events: tableLookups,
  },
  {
    name: 'long-interval',
    job: actions.join(offers).between(0, '7d').apply(attribute),
    events: ordersAndShipments,
    history: SHIPPING_TIME,
  },
  { name: 'process', job: runningSpending, events: evenSplit },
  {
    name: 'tumbling-1kb',
    job: actions.join(offers).window(tumbling('1m')).apply(attribute),
    events: asWebEvents(oneMatchWithin(60)),
  },
  {
    name: 'latest-wait',
    job: actions.leftJoin(offers).latest({ wait: '30s' }).apply(attribute),
    events: lookupsWithMisses,
  },
  {
    name: 'latest-large',
    job: actions.leftJoin(offers).latest().apply(attribute),
    events: uniformLookups,
    rows: largeTable,
  },
  { name: 'three-tables', job: threeTables, events: threeLookups },
  { name: 'table-join', job: ordersWithCustomers, events: orderChanges },
];
