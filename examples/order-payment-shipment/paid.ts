import { source } from 'kinesis-join';

interface Order {
  orderId: string;
  item: string;
  at: string;
}

interface Payment {
  orderId: string;
  amount: number;
  at: string;
}

const orders = source<Order>('orders', { key: (o) => o.orderId, time: (o) => o.at, maxOutOfOrder: '5s' });
const payments = source<Payment>('payments', {
  key: (p) => p.orderId,
  time: (p) => p.at,
  maxOutOfOrder: '5s',
});

export default orders
  .join(payments)
  .between(0, '10m')
  .apply(({ orderId, item }, { amount }) => ({ orderId, item, amount }));
