// A co-process function that uses every kind of state, and sets, repeats and deletes timers.
// Orders (left) are settled at a deadline against the payments (right) stamped up to then. A paid deadline
// swaps its reminder for a receipt. Only timers read state, since Flink gives the two inputs no common order.
import type { ProcessContext, Timer } from '../../src/index.js';
import { type Event, ids, type Value } from './case.js';

type Context = ProcessContext<Value>;

// A timer has no payload, so its place on the grid says what it is for.
const GRID = 10;
const TERM = 20;
const REMINDER = 15;
const RECEIPT = 3;

const gridLineBefore = (time: number) => Math.floor(time / GRID) * GRID;
const deadlineOf = (order: Event) => gridLineBefore(order.time) + TERM;

function settle(deadline: number, ctx: Context): Value {
  const orders = ctx.list<Event>('orders');
  const due = orders.get().filter((order) => deadlineOf(order) === deadline);
  orders.set(orders.get().filter((order) => deadlineOf(order) !== deadline));

  const payments = ctx.map<number>('payments');
  const paid = payments.keys().filter((id) => payments.get(id)! <= deadline);
  for (const id of paid) payments.delete(id);

  if (paid.length > 0) {
    ctx.timers.deleteEventTime(deadline + REMINDER);
    ctx.timers.setEventTime(deadline + RECEIPT);
  }
  const settlements = ctx.value<number>('settlements');
  settlements.set((settlements.get() ?? 0) + 1);
  return { left: ids(due), right: paid.sort().join(), note: 'settled' };
}

export const settlement = {
  onLeft(order: Event, ctx: Context) {
    ctx.list<Event>('orders').add(order);
    ctx.timers.setEventTime(deadlineOf(order));
    ctx.timers.setEventTime(deadlineOf(order) + REMINDER);
  },
  onRight(payment: Event, ctx: Context) {
    ctx.map<number>('payments').set(payment.id, payment.time);
    ctx.emit({ left: '', right: payment.id, note: 'received' });
  },
  onTimer({ time }: Timer, ctx: Context) {
    const pastGrid = time - gridLineBefore(time);
    if (pastGrid === 0) return ctx.emit(settle(time, ctx));
    const kind = pastGrid === RECEIPT ? 'receipt' : 'reminder';
    ctx.emit({ left: '', right: '', note: `${kind} after ${ctx.value<number>('settlements').get()}` });
  },
};
