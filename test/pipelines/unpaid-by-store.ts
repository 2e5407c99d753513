// The example's sample files, and their answer.
export const FOLDER = 'examples/unpaid-by-store';
export const TABLES = ['customers', 'products', 'stores'];
export const STREAMS = ['orders', 'payments'];

export const UNPAID = [
  // o2 was paid after 90 minutes, and o5 never. o1 was paid in time.
  { store: 'Lyon', day: '2024-03-30', orders: 2, cents: 2400, customers: ['Amira', 'Bruno'] },
  // o3 was paid by half, and o4 is a test.
  { store: 'Nantes', day: '2024-03-30', orders: 1, cents: 6000, customers: ['Chloe'] },
  // o6 came at 00:15 in Paris. In Nantes, o7 has no price, and o8 was paid after midnight.
  { store: 'Lyon', day: '2024-03-31', orders: 1, cents: 3000, customers: ['Guest'] },
  // The clocks went forward, so o9 came at 00:15 too.
  { store: 'Lyon', day: '2024-04-01', orders: 1, cents: 2400, customers: ['Chloe'] },
];

export const inOrder = (results) =>
  results.map(({ value }) => value).sort((a, b) => (a.day + a.store).localeCompare(b.day + b.store));
