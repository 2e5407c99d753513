import { tumbling } from 'kinesis-join';
import { left, names, right } from './sources.js';

export default left
  .fullJoin(right)
  .window(tumbling(process.env.WINDOW ?? 10))
  .apply(names);
