import type { Timer } from '../../job/process.js';
import { Cells } from '../../state/keyed/cells.js';
import type { JobContext } from '../layout.js';

export function cellsOf(
  { table, groups, services, onLost }: JobContext,
  expiry: Timer['kind'],
  { sweeps = true } = {},
): Cells {
  return new Cells(table, {
    groups,
    expiry,
    onLost,
    sweeps: sweeps && !services.replay,
    cacheBytes: services.cacheBytes / 2,
  });
}
