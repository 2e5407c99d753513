import { source } from 'kinesis-join';

export default source('numbers', { key: (event) => event.key }).map(({ n }) => {
  if (n === undefined) throw new Error('no number');
  return 2 * n;
});
