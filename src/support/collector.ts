// Some of V8's defaults suit this work badly, and Lambda takes no flags for it.
import { setFlagsFromString } from 'node:v8';

/**
 * A batch's objects live until it ends, so V8 learns to make them in the old generation. There they outlast the batch,
 * and keep every younger object that they point to alive too. That takes a quarter of a function's CPU.
 */
export function keepBatchesYoung(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}

/** Without these, a group whose state fills its third of a function's memory takes more than the whole. */
export function boundGarbage(): void {
  setFlagsFromString('--heap-growing-percent=35');
  // While V8 marks bit by bit, the young generation grows by hundreds of megabytes. A pause of a second does no harm.
  setFlagsFromString('--no-incremental-marking');
}
