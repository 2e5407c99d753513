// Never run. It must compile, and each line that is marked must not.
import { type Job, type JoinOptions, source, table, tumbling, type Windows } from 'kinesis-join';

type IsExactly<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `any` would pass a test of assignment. */
declare function gives<Wanted>(): <T>(
  job: Job<T>,
  ...differs: IsExactly<T, Wanted> extends true ? [] : [never]
) => void;

type Order = { id: string; customerId: number; note?: string };
type Payment = { orderId: string; cents: number };

const orders = source<Order>('orders', {});
const payments = source<Payment>('payments', { key: (payment) => payment.orderId });
const customers = table<{ id: number; name: string }>('customers', { key: (customer) => customer.id });
const day: Windows = tumbling('1d', { timeZone: 'Europe/Paris' });
const byId: JoinOptions<Order, Payment> = { on: (order) => order.id };

gives<{ name: string | undefined; score: number; start: number }>()(
  orders
    .filter((order) => order.note)
    .leftJoin(customers, { on: (order) => order.customerId })
    .latest()
    .apply((order, customer) => ({ id: order.id, name: customer?.name }))
    .mapAsync(async (order, { signal }) => ({ ...order, score: Number(signal.aborted) }))
    .antiJoin(payments, { on: (order) => order.id, where: (order, payment) => payment.cents > order.score })
    .between(0, '1h')
    .keyBy((order) => order.name)
    .window(day)
    .flatApply((all, { window }) => all.map(({ name, score }) => ({ name, score, start: window.start }))),
);
gives<string>()(orders.map((order) => order.note).filter((note) => note !== undefined));
gives<string>()(orders.flatMap((order) => new Set(order.id)));
gives<Order | Payment | number>()(
  orders.union(
    payments,
    payments.map((payment) => payment.cents),
  ),
);
gives<Order>()(orders.semiJoin(payments, byId).window(day));
gives<Order>()(orders.antiJoin(customers, { on: (order) => order.customerId }).asOf());
gives<readonly [Order | undefined, Payment | undefined]>()(
  orders
    .fullJoin(payments, { on: (order) => order.id, where: (order, payment) => order.id === payment.orderId })
    .between(0, 1)
    .apply((order, payment) => [order, payment] as const),
);
gives<number>()(payments.process<number>({ onEvent: (payment, ctx) => ctx.emit(payment.cents) }));

// @ts-expect-error The check itself can fail.
gives<string>()(payments.map((payment) => payment.cents));
// @ts-expect-error The field was mapped away.
orders.map(({ id }) => ({ id })).keyBy((order) => order.customerId);
const lookup = orders.leftJoin(customers, { on: (order) => order.customerId });
// @ts-expect-error The row may be missing.
lookup.latest().apply((_, customer) => customer.name);
// @ts-expect-error A table has no windows.
lookup.window(day);
// @ts-expect-error The rule is missing.
lookup.apply(() => 1);
// @ts-expect-error apply() is missing.
lookup.latest().filter(() => true);
const paid = orders.semiJoin(payments, byId).between(0, 1);
// @ts-expect-error A semi join has no pairs.
paid.apply(() => 1);
// @ts-expect-error A lookup cannot pad rows.
orders.rightJoin(payments, byId).latest();
// @ts-expect-error `on` reads the left side.
orders.join(payments, { on: (payment) => payment.orderId });
// @ts-expect-error An object is no key.
orders.keyBy((order) => order);
// @ts-expect-error A number is not iterable.
orders.flatMap((order) => order.customerId);
// @ts-expect-error It gives no promise.
orders.mapAsync((order) => order.id);
// @ts-expect-error A table is no stream.
orders.union(customers);
// @ts-expect-error Only one of the two has the field.
orders.union(payments).map((event) => event.cents);
