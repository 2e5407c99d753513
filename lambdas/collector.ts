import { setFlagsFromString } from 'node:v8';

/**
 * A batch's objects live until it ends, so V8 learns to make them in the old generation. There they outlast the batch,
 * and keep every younger object that they point to alive too. That takes a quarter of a function's CPU.
 */
export function tuneCollector(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
