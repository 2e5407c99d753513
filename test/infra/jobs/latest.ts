import { left, names, right } from './sources.js';

export default left.leftJoin(right).latest({ wait: 1, unmatched: 'misses' }).apply(names);
