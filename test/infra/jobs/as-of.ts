import { left, names, right } from './sources.js';

export default left.leftJoin(right).asOf().apply(names);
