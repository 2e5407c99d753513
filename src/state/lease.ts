import { Document } from './document.js';
import type { Table } from './table.js';

/** Covers the difference between two functions' clocks. */
const GRACE = 2000;

/**
 * Runs `work` unless another run holds the group; then it returns undefined. The lease only spares
 * consumers from repeats: results stay right when it fails, since every write is conditional.
 */
export async function withLease<T>(
  table: Table,
  group: number,
  remainingMs: number,
  work: () => Promise<T>,
): Promise<T | undefined> {
  const lease = new Document(table, `lease#${group}`, { until: 0 });
  const current = await lease.read();
  if (current.value.until > table.clock.now()) return undefined;
  const held = await lease.replace(current, { until: table.clock.now() + remainingMs + GRACE });
  if (!held.written) return undefined;
  try {
    return await work();
  } finally {
    // A lease that is not released runs out, and the failure must not hide the work's own.
    await lease.replace(held, { until: 0 }).catch(() => {});
  }
}
