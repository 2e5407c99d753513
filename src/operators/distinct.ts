import { type Operator, PASSING } from './operator.js';
import { REPEATS_WITHIN } from './rows.js';

/** Every keyed step drops repeats, so a job that has a source with an `id` and no such step is given this one. */
export const distinctOperator: Operator = {
  name: 'distinct',
  ports: [PASSING],
  describe: ([input]) => input!,
  keyed: {
    expiry: 'processing',
    reach: 0,
    resultDelay: 0,
    repeatsEnd: (_event, now) => now + REPEATS_WITHIN,
    onEvent: (event, { output }) => output.emit(event),
    onTimer() {},
  },
};
