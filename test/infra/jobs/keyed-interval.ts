import { left, names, right } from './sources.js';

export default left.fullJoin(right).between(0, 10, { layout: 'keyed' }).apply(names);
