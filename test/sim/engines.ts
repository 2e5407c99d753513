// The engines that a simulated job can run on: this tree's, and the released one.
import * as api from 'kinesis-join';
import { createHandlers } from '../../lambdas/handlers.js';
import { MINUTE } from '../../src/job/duration.js';
import { inputsOf } from '../../src/job/graph.js';
import { readStatus } from '../../src/runtime/status.js';
import { loadRelease } from './released/load.js';

export const CURRENT = { api, inputsOf, createHandlers, readStatus, fireTimeout: 5 * MINUTE };

/** `SIM_ENGINE=released` shows which tests the release fails. It suits jobs that are given as a function of the API. */
export const DEFAULT_ENGINE = process.env.SIM_ENGINE === 'released' ? await loadRelease() : CURRENT;
