import { right } from './sources.js';
import pairs from './window.js';

export default pairs
  .asSource('pairs', { key: ([name]) => name })
  .leftJoin(right)
  .between(0, 10)
  .apply((pair) => pair);
