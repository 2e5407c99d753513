// Puts a short run and a long one together. The short one has the real batches, and so the real entries and
// commits. Cells and snapshots are rare, so they come from hours of a few keys: each key's cell is its own, and a
// snapshot falls due when changes outweigh the state, which takes as long with few keys as with many.
import { requestDollars } from '../src/cost/bill.js';
import { STEP_EVENTS } from '../src/runtime/fire/pass.js';
import { mapValues } from './rig/cost.js';
import { workloadNamed } from './rig/loads.js';

const NONE = { readUnits: 0, writeUnits: 0, bucketPuts: 0, bucketGets: 0 };
const NO_STATE = { usage: { ...NONE, events: 1, bucketBytes: 0 }, units: { cells: NONE }, cellBytes: 0 };
/** Cells are written 64 at a time, and read 800. */
const WAIT_SECONDS = { write: 0.016 / 64, read: 0.025 / 800 };

/**
 * A second of the whole load: its `Usage`, and dollars for a million events by kind of request. A thinned run's bodies
 * are too small to compress as the real ones would, so their bytes come from `full`, a run with nothing thinned.
 */
export function steadyState({ load, run }, hours = NO_STATE, full = run) {
  const { thinning, workload, groups } = load;
  const { usage, units, cellBytes, ingest, fire, results } = run;
  const bodies = (thinning > 1 ? full : run).usage;
  // The real results would fill more passes, each with a commit.
  const moreCommits = fire.bucketPuts > 0 ? (results * (thinning - 1)) / STEP_EVENTS : 0;
  const events = usage.events * thinning;
  const scale = events / hours.usage.events;
  // A workload that is always short of memory writes the same cells in both runs. Any other's are extra.
  const ownShare = workloadNamed(workload).history ? 0 : thinning;
  const cells = mapValues(units.cells, (own, name) => own * ownShare + hours.units.cells[name] * scale);
  const added = mapValues(cells, (total, name) => total - units.cells[name]);
  // With few keys, little but snapshots is large enough for the bucket. Any in the short run count twice.
  const snapshots = {
    bucketPuts: hours.usage.bucketPuts * groups,
    bucketGets: hours.usage.bucketGets * groups,
  };
  const kinds = {
    ...units,
    cells,
    snapshots,
    entryObjects: { bucketPuts: ingest.bucketPuts },
    commitObjects: { bucketPuts: fire.bucketPuts + moreCommits },
    objectReads: { bucketGets: usage.bucketGets },
  };
  const split = mapValues(kinds, (requests) => (requestDollars({ ...NONE, ...requests }) / events) * 1e6);
  return {
    usdPerMillionEvents: Object.values(split).reduce((sum, dollars) => sum + dollars),
    split,
    usage: {
      ...usage,
      events,
      inputBytes: usage.inputBytes * thinning,
      bucketPuts: usage.bucketPuts + snapshots.bucketPuts + moreCommits,
      bucketGets: usage.bucketGets + snapshots.bucketGets,
      bucketBytes: (bodies.bucketBytes / bodies.events) * events + hours.usage.bucketBytes * scale,
      readUnits: usage.readUnits + added.readUnits,
      writeUnits: usage.writeUnits + added.writeUnits,
      requests: usage.requests + added.writeUnits + added.readUnits / 100,
      waitingSeconds:
        usage.waitingSeconds + added.writeUnits * WAIT_SECONDS.write + added.readUnits * WAIT_SECONDS.read,
      storedBytes: usage.storedBytes + cellBytes * (ownShare - 1) + hours.cellBytes * scale,
    },
  };
}
