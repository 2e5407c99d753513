import { source } from 'kinesis-join';

const options = { key: (event) => event.key, time: (event) => event.time, idleAfter: 1 };

export const left = source('left', options);
export const right = source('right', options);
export const names = (a, b) => [a?.name, b?.name];
