export { testJob } from './driver.js';
export type { JobDriver, TestOptions } from './driver.js';
