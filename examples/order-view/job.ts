// Each order with its customer and its lines, kept current from three Debezium feeds.
import { formats, table } from 'kinesis-join';

interface Order {
  id: number;
  customerId: number | null;
  status: string;
}

interface Customer {
  id: number;
  name: string;
}

interface Line {
  id: number;
  orderId: number;
  product: string;
  quantity: number;
}

const orders = table<Order>('orders', { key: (o) => o.id, format: formats.debezium() });
const customers = table<Customer>('customers', { key: (c) => c.id, format: formats.debezium() });
const lines = table<Line>('lines', { key: (l) => l.id, format: formats.debezium() });

export default orders
  .leftJoin(customers, { on: (order) => order.customerId })
  .apply((order, customer) => ({ ...order, customer }))
  .leftJoin(lines.groupBy((line) => line.orderId))
  .apply((order, lines) => ({ ...order, lines: lines ?? [] }));
