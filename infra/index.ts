export { StreamJoin } from './stream-join.js';

export type { StreamJoinProps } from './props.js';
