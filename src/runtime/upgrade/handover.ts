// What a group needs to go on from where format 1 stopped.
import { HOUR, MINUTE } from '../../job/duration.js';
import { type KeyedEvent, NEVER, START } from '../../operators/event.js';
import type { KeyState } from '../../operators/key-state.js';
import type { StepProgress } from '../../state/commits.js';
import { appliedMark } from '../../state/format1/cell.js';
import { shardName } from '../../state/inbox.js';
import type { Upgrade } from '../../state/manifest.js';
import { compareSequences } from '../../support/sequences.js';

/** How long after the upgrade a lookup's old cells may hold ids that are still remembered. */
const OLD_IDS_LAST = 2 * HOUR;

/** Where the step that took over starts. */
export function progressAfter({ shape, rows, done }: Upgrade): Partial<StepProgress> {
  const hasCells = shape.layout === 'keyed' || shape['kind of join'] === 'asOf';
  const pages = () => ({ next: { time: START, slice: 0 } });
  return {
    cellsUntil: rows !== undefined ? done!.at + OLD_IDS_LAST : hasCells ? NEVER : undefined,
    pages: shape.layout === 'keyed' ? { event: pages(), processing: pages() } : undefined,
  };
}

/** Whether a lookup should look in format 1's cell, for a key that has none of its own. */
export function readsOldCells(upgrade: Upgrade | undefined, step: string, now: number): boolean {
  return upgrade?.step === step && upgrade.rows !== undefined && now < upgrade.done!.at + OLD_IDS_LAST;
}

const takenMark = ({ side, ref }: KeyedEvent) => `taken/${side}/${ref}`;

/** An imported event whose batch was not confirmed will be delivered again. */
export function noteImported(event: KeyedEvent, state: KeyState): void {
  if (!event.imported!.isConfirmed) state.set(takenMark(event), '');
}

/** Whether format 1 had applied the event, though it had not confirmed its batch. */
export function wasApplied(event: KeyedEvent, state: KeyState, { done }: Upgrade): boolean {
  const { origin, side } = event;
  if (!origin || origin.arrival > done!.at + MINUTE) return false;
  if (state.get(takenMark(event)) !== undefined) return (state.delete(takenMark(event)), true);
  const [sequence, index] =
    state.get(appliedMark(shardName(origin.source, origin.shardId)))?.split(' ') ?? [];
  if (sequence === undefined) return false;
  return (
    (compareSequences(origin.sequenceNumber, sequence) ||
      2 * origin.index + Number(side === 'right') - Number(index)) <= 0
  );
}
