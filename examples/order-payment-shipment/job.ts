import { source } from 'kinesis-join';
import paidOrders from './paid.js';

interface Shipment {
  orderId: string;
  carrier: string;
  at: string;
}

const paid = paidOrders.asSource('paid', { key: (order) => order.orderId });
const shipments = source<Shipment>('shipments', {
  key: (s) => s.orderId,
  time: (s) => s.at,
  maxOutOfOrder: '5s',
});

export default paid
  .leftJoin(shipments)
  .between(0, '7d')
  .apply((order, shipment) => ({ ...order, carrier: shipment?.carrier ?? null }));
