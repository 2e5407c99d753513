/** What the example's sample files come to. */
export const ORDER_VIEW = {
  101: {
    id: 101,
    customerId: 1,
    status: 'paid',
    customer: { id: 1, name: 'Ada Lovelace' },
    lines: [
      { id: 1, orderId: 101, product: 'boots', quantity: 1 },
      { id: 2, orderId: 101, product: 'laces', quantity: 3 },
    ],
  },
  102: {
    id: 102,
    customerId: 2,
    status: 'open',
    customer: { id: 2, name: 'Grace Hopper' },
    lines: [{ id: 3, orderId: 102, product: 'hat', quantity: 1 }],
  },
  104: { id: 104, customerId: null, status: 'open', lines: [] },
};

export const INPUT_FLAGS = ['orders', 'customers', 'lines'].flatMap((input) => [
  '--input',
  `${input}=examples/order-view/${input}.jsonl`,
]);
