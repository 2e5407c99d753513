// For each store and local day: the orders that were not paid in full within an hour.
import { source, table, tumbling } from 'kinesis-join';

interface Order {
  id: string;
  customerId: string;
  productId: string;
  storeId: string;
  quantity: number;
  placedAt: string;
  test?: boolean;
}

interface Payment {
  orderId: string;
  cents: number;
  paidAt: string;
}

const orders = source<Order>('orders', { time: (order) => order.placedAt, maxOutOfOrder: '1m' });
const payments = source<Payment>('payments', {
  key: (payment) => payment.orderId,
  time: (payment) => payment.paidAt,
  maxOutOfOrder: '1m',
});
const customers = table<{ id: string; name: string }>('customers', { key: (customer) => customer.id });
const products = table<{ id: string; cents: number }>('products', { key: (product) => product.id });
const stores = table<{ id: string; name: string }>('stores', { key: (store) => store.id });

const TIME_ZONE = 'Europe/Paris';
/** Swedish dates are written as 2024-03-31. */
const localDate = new Intl.DateTimeFormat('sv', { timeZone: TIME_ZONE });

const enriched = orders
  .filter((order) => !order.test)
  .leftJoin(customers, { on: (order) => order.customerId })
  .latest()
  .apply((order, customer) => ({ ...order, customer: customer?.name ?? 'Guest' }))
  // An order with no price cannot be judged, so it goes to a side output.
  .join(products, { on: (order) => order.productId })
  .latest({ unmatched: 'unpriced' })
  .apply((order, product) => ({ ...order, cents: order.quantity * product.cents }))
  .leftJoin(stores, { on: (order) => order.storeId })
  .latest()
  .apply((order, store) => ({ ...order, store: store?.name ?? order.storeId }));

export default enriched
  .antiJoin(payments, { on: (order) => order.id, where: (order, payment) => payment.cents >= order.cents })
  .between(0, '1h')
  .keyBy((order) => order.storeId)
  .window(tumbling('1d', { timeZone: TIME_ZONE }))
  .apply((unpaid, { window }) => ({
    store: unpaid[0]!.store,
    day: localDate.format(window.start),
    orders: unpaid.length,
    cents: unpaid.reduce((sum, order) => sum + order.cents, 0),
    customers: [...new Set(unpaid.map((order) => order.customer))].sort(),
  }));
