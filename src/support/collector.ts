import { setFlagsFromString } from 'node:v8';

/** Three of V8's defaults suit this work badly. */
export function tuneCollector(): void {
  // A batch's objects live until it ends, so V8 learns to make them in the old generation. There they outlast the
  // batch, and keep every younger object that they point to alive too. That takes a quarter of a function's CPU.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // It lets garbage fill the heap that Lambda allows, which with buffers and code is more than the function's memory.
  setFlagsFromString('--heap-growing-percent=35');
  // While it marks bit by bit, the young generation grows by hundreds of megabytes. A pause of a second does no harm.
  setFlagsFromString('--no-incremental-marking');
}
