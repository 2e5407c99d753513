import { source } from 'kinesis-join';

interface Order {
  id: string;
  placedAt: string;
}

interface Shipment {
  orderId: string;
  shippedAt: string;
}

const orders = source<Order>('orders', { key: (o) => o.id, time: (o) => o.placedAt, maxOutOfOrder: '1m' });
const shipments = source<Shipment>('shipments', {
  key: (s) => s.orderId,
  time: (s) => s.shippedAt,
  maxOutOfOrder: '1m',
});

// An order comes out without a shipment only when seven days have passed with none.
export default orders
  .leftJoin(shipments)
  .between(0, '7d')
  .flatApply((order, shipment) => (shipment ? [] : [{ overdue: order.id, placedAt: order.placedAt }]));
