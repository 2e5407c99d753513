// Which input and key each event has. Every pattern gives about one result per left event.
import { actionJson, offerJson } from './events.js';
import { chanceOfSameRank, Random, scramble } from './random.js';

export const DISORDER_MS = 2000;

/** 100,000 keys at 1,000 events/s. More traffic means more users, so a key is as busy at any rate. */
const KEYS_PER_UNIT_RATE = 100;
const TABLE_ROWS = 1000;

export interface Load {
  /** Events a second, over both inputs. */
  rate: number;
  seconds: number;
  seed: number;
  /** The first arrival, in epoch milliseconds. */
  startAt: number;
  /** Users, or a table's rows. Orders always have a key each. */
  keys?: number;
}

export interface LoadEvent {
  input: 'left' | 'right';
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
    this.users = load.keys ?? Math.ceil(load.rate * KEYS_PER_UNIT_RATE);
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
 * At the standard load that is 43% of the events for a minute's reach. Far more `keys` give fewer results.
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
      // The tries are bounded because, with very few `keys`, nobody may be free.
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

/** Skewed lookups in a table that changes once a second. Its rows come first, on top of the rate. */
export const tableLookups: Traffic = function* (load) {
  const schedule = new Schedule(load);
  const { random, slots } = schedule;
  const rows = load.keys ?? TABLE_ROWS;
  for (let row = 0; row < rows; row++) yield schedule.event(0, 'right', `shop-${row}`, DISORDER_MS);
  for (let slot = 0; slot < slots; slot++) {
    const changeIsDue = (slot + 1) % load.rate < 1;
    yield changeIsDue
      ? schedule.event(slot, 'right', `shop-${random.below(rows)}`)
      : schedule.event(slot, 'left', `shop-${random.skewedBelow(rows)}`);
  }
};

/**
 * Orders on the left and one shipment for each on the right. The run opens with a backlog of orders, takes
 * turns, and closes by shipping the backlog. An order waits a minute, or less in a run under five minutes.
 */
export const ordersAndShipments: Traffic = function* (load) {
  const schedule = new Schedule(load);
  const orders = Math.ceil(schedule.slots / 2);
  // At least 3 s of orders, so that disorder never stamps a shipment before its order.
  const backlog = load.rate * Math.min(Math.max(load.seconds / 10, 3), 30);
  const firstOrder = scramble(load.seed);
  const keyOf = (order: number) => `order-${scramble(firstOrder + order)}`;
  let placed = 0;
  let shipped = 0;
  for (let slot = 0; slot < schedule.slots; slot++) {
    yield placed < orders && placed - shipped < backlog
      ? schedule.event(slot, 'left', keyOf(placed++))
      : schedule.event(slot, 'right', keyOf(shipped++));
  }
};
