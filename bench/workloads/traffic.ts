// Which input and key each event has. Every pattern gives about one result per left event.
import { DAY } from '../../src/job/duration.js';
import { actionJson, offerJson, webFields, withFields } from './events.js';
import { chanceOfSameRank, Random, scramble } from './random.js';

export const DISORDER_MS = 2000;

/** 100,000 keys at 1,000 events/s. More traffic means more users, so a key is as busy at any rate. */
const KEYS_PER_UNIT_RATE = 100;
const TABLE_ROWS = 1000;
const LARGE_TABLE_ROWS = 1_000_000;
const ORDERS_PER_CUSTOMER = 10;
export const SHIPPING_TIME = 3 * DAY;

export interface Load {
  /** Events a second, over both inputs. */
  rate: number;
  seconds: number;
  seed: number;
  /** When the `seconds` begin, in epoch milliseconds. Only orders that are shipped in them come before. */
  startAt: number;
  /** The share of a lookup table's rows, and of its changes, that there are. Default: 1. */
  tableShare?: number;
}

export interface LoadEvent {
  input: string;
  /** Epoch milliseconds, never falling. The event's own time trails it by up to `DISORDER_MS`. */
  arrival: number;
  key: string;
  json: string;
}

export type Traffic = (load: Load) => Iterable<LoadEvent>;

/** Evenly spaced arrivals, one to a slot. */
class Schedule {
  readonly random: Random;
  readonly slots: number;
  readonly users: number;

  constructor(private readonly load: Load) {
    this.random = new Random(load.seed);
    this.slots = Math.round(load.rate * load.seconds);
    this.users = Math.ceil(load.rate * KEYS_PER_UNIT_RATE);
  }

  arrivalOf(slot: number): number {
    return this.load.startAt + Math.floor((slot * 1000) / this.load.rate);
  }

  event(
    slot: number,
    input: LoadEvent['input'],
    key: string,
    delay = this.random.below(DISORDER_MS + 1),
  ): LoadEvent {
    const arrival = this.arrivalOf(slot);
    const toJson = input === 'left' ? actionJson : offerJson;
    return { input, arrival, key, json: toJson(this.random, key, arrival - delay) };
  }
}

function* mixed(schedule: Schedule, rightShare: number): Iterable<LoadEvent> {
  const { random, slots, users } = schedule;
  for (let slot = 0; slot < slots; slot++) {
    const input = random.fraction() < rightShare ? 'right' : 'left';
    yield schedule.event(slot, input, `user-${random.skewedBelow(users)}`);
  }
}

/** Skewed keys, half of the events on each input. */
export const evenSplit: Traffic = (load) => mixed(new Schedule(load), 0.5);

/**
 * Skewed keys, with just enough right events that a left event expects one of its key in `reachSeconds`.
 * At the standard load that is 43% of the events for a minute's reach.
 */
export function oneMatchWithin(reachSeconds: number): Traffic {
  return (load) => {
    const schedule = new Schedule(load);
    const sameKeyInReach = load.rate * reachSeconds * chanceOfSameRank(schedule.users);
    return mixed(schedule, Math.min(1 / sameKeyInReach, 2 / 3));
  };
}

/**
 * Visits by skewed keys: one right event, then one to seven left events, about 4 s apart.
 * A user stays away for longer than the gap between visits, or a hot key's session would never end.
 */
export function visits(gapSeconds: number): Traffic {
  const meanPauseSeconds = 4;
  return function* (load) {
    const schedule = new Schedule(load);
    const { random, slots, users } = schedule;
    const awaySlots = load.rate * (gapSeconds + DISORDER_MS / 1000 + 1);
    const freeFromSlot = new Float64Array(users);
    const open = Array.from({ length: Math.ceil(load.rate * meanPauseSeconds) }, () => ({
      user: 0,
      actionsLeft: 0,
    }));

    const freeUser = (slot: number) => {
      // The tries are bounded because, at very low rates, nobody may be free.
      let user = random.skewedBelow(users);
      for (let tries = 0; tries < 50 && freeFromSlot[user]! > slot; tries++) user = random.skewedBelow(users);
      return user;
    };

    for (let slot = 0; slot < slots; slot++) {
      const visit = open[random.below(open.length)]!;
      const starts = visit.actionsLeft === 0;
      if (starts) visit.user = freeUser(slot);
      visit.actionsLeft = starts ? 1 + random.below(7) : visit.actionsLeft - 1;
      freeFromSlot[visit.user] = visit.actionsLeft > 0 ? Infinity : slot + awaySlots;
      yield schedule.event(slot, starts ? 'right' : 'left', `user-${visit.user}`);
    }
  };
}

export function asWebEvents(traffic: Traffic): Traffic {
  return function* (load) {
    const random = new Random(load.seed + 1);
    for (const event of traffic(load)) yield { ...event, json: withFields(event.json, webFields(random)) };
  };
}

interface Lookups {
  /** Each table's input, and what its keys start with. */
  readonly tables: Readonly<Record<string, string>>;
  readonly rows: number;
  /** The rows are there already, and do not come through the stream. */
  readonly isLoaded?: boolean;
  lookup(schedule: Schedule, slot: number, rows: number): LoadEvent;
}

/** Lookups in tables that each change once a second. Their rows come first, on top of the rate. */
function lookups({ tables, rows: allRows, isLoaded, lookup }: Lookups): Traffic {
  return function* (load) {
    const { rate, tableShare = 1 } = load;
    const schedule = new Schedule(load);
    const rows = Math.ceil(allRows * tableShare);
    const inputs = Object.entries(tables);
    for (const [input, prefix] of isLoaded ? [] : inputs) {
      for (let row = 0; row < rows; row++) yield schedule.event(0, input, `${prefix}-${row}`, DISORDER_MS);
    }
    for (let slot = 0; slot < schedule.slots; slot++) {
      const changed = inputs[Math.floor((slot + 1) % (rate / tableShare))];
      yield changed
        ? schedule.event(slot, changed[0], `${changed[1]}-${schedule.random.below(rows)}`)
        : lookup(schedule, slot, rows);
    }
  };
}

const SHOPS = { tables: { right: 'shop' }, rows: TABLE_ROWS };

const skewedLookup: Lookups['lookup'] = (schedule, slot, rows) =>
  schedule.event(slot, 'left', `shop-${schedule.random.skewedBelow(rows)}`);

export const tableLookups = lookups({ ...SHOPS, lookup: skewedLookup });

/** One lookup in a hundred is for a row that never comes, and so waits its whole time. */
export const lookupsWithMisses = lookups({
  ...SHOPS,
  lookup: (schedule, slot, rows) =>
    schedule.random.fraction() < 0.01
      ? schedule.event(slot, 'left', `unknown-${slot}`)
      : skewedLookup(schedule, slot, rows),
});

export const uniformLookups = lookups({
  ...SHOPS,
  rows: LARGE_TABLE_ROWS,
  isLoaded: true,
  lookup: (schedule, slot, rows) => schedule.event(slot, 'left', `shop-${schedule.random.below(rows)}`),
});

export const largeTable: Traffic = function* (load) {
  const schedule = new Schedule(load);
  for (let row = 0; row < LARGE_TABLE_ROWS; row++)
    yield schedule.event(0, 'right', `shop-${row}`, DISORDER_MS);
};

export const threeLookups = lookups({
  tables: { right: 'shop', products: 'product', campaigns: 'campaign' },
  rows: TABLE_ROWS,
  lookup(schedule, slot, rows) {
    const event = skewedLookup(schedule, slot, rows);
    const productId = `product-${schedule.random.skewedBelow(rows)}`;
    const campaignId = `campaign-${schedule.random.skewedBelow(rows)}`;
    return { ...event, json: withFields(event.json, { productId, campaignId }) };
  },
});

/** Changes spread evenly over the orders and, one in a hundred, their customers. All rows come first. */
export const orderChanges: Traffic = function* (load) {
  const schedule = new Schedule(load);
  const { random, slots, users: orders } = schedule;
  const customers = Math.ceil(orders / ORDERS_PER_CUSTOMER);
  const customer = (slot: number, row: number, delay?: number) =>
    schedule.event(slot, 'right', `customer-${row}`, delay);
  const order = (slot: number, row: number, delay?: number) => {
    const event = schedule.event(slot, 'left', `order-${row}`, delay);
    return { ...event, json: withFields(event.json, { customerId: `customer-${row % customers}` }) };
  };
  for (let row = 0; row < customers; row++) yield customer(0, row, DISORDER_MS);
  for (let row = 0; row < orders; row++) yield order(0, row, DISORDER_MS);
  for (let slot = 0; slot < slots; slot++)
    yield slot % 100 === 0 ? customer(slot, random.below(customers)) : order(slot, random.below(orders));
};

/**
 * New orders on the left take turns with shipments on the right. The orders that are shipped were placed three
 * days before, and come first. The days between are left silent.
 */
export const ordersAndShipments: Traffic = function* (load) {
  const earlier = new Schedule({ ...load, seed: load.seed + 1, startAt: load.startAt - SHIPPING_TIME });
  const schedule = new Schedule(load);
  const firstOrder = scramble(load.seed);
  const keyOf = (order: number) => `order-${scramble(firstOrder + order)}`;
  const shipments = Math.floor(schedule.slots / 2);
  for (let order = 0; order < shipments; order++) yield earlier.event(order, 'left', keyOf(order));
  for (let slot = 0; slot < schedule.slots; slot++) {
    yield slot % 2 === 0
      ? schedule.event(slot, 'left', keyOf(shipments + slot / 2))
      : schedule.event(slot, 'right', keyOf((slot - 1) / 2));
  }
};
