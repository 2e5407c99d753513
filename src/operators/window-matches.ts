import type { Window, WindowPlan } from '../job/plan.js';
import { hashedId, type KeyedEvent } from './event.js';
import { filters, JoinMatching, pads, pairOf } from './matching.js';
import type { KeyScope, Match } from './operator.js';
import { withQuickCopies } from './user-code.js';

/** A right event that is paired more often than this is parsed once, unless there are too many to hold so. */
const FEW_PARTNERS = 3;
const MOST_COPIED = 1000;

/** What one key's window gives when it fires, whatever kind of window it is. */
export class WindowMatching extends JoinMatching {
  readonly #type: WindowPlan['type'];

  constructor(plan: WindowPlan) {
    super(plan);
    this.#type = plan.type;
  }

  /** `isNew` leaves out the pairs that an earlier firing gave. */
  *matches(
    { key, output }: KeyScope,
    window: Window,
    lefts: readonly KeyedEvent[],
    rights: readonly KeyedEvent[],
    isNew?: (left: KeyedEvent, right: KeyedEvent) => boolean,
  ): Iterable<Match> {
    const type = this.#type;
    const time = window.end - 1;
    if (type === 'coGroup') {
      const id = hashedId(JSON.stringify([...output.sources, key, window.end]));
      if (lefts.length + rights.length > 0) yield { id, key, time, window, left: lefts, right: rights };
      return;
    }
    if (lefts.length > FEW_PARTNERS && rights.length <= MOST_COPIED) rights = rights.map(withQuickCopies);
    const matchedRights = pads(type, 'right') ? new Set<KeyedEvent>() : undefined;
    let unmatched = 0;
    for (const left of lefts) {
      let isMatched = false;
      for (const right of rights) {
        if (!this.accepts(left, right, output)) continue;
        isMatched = true;
        if (filters(type)) break;
        matchedRights?.add(right);
        if (isNew?.(left, right) ?? true) yield pairOf(left, right, time, window);
      }
      if (!isMatched) unmatched++;
      if (isMatched ? type === 'semi' : pads(type, 'left')) yield pairOf(left, undefined, time, window);
    }
    for (const right of matchedRights ? rights : []) {
      if (!matchedRights!.has(right)) yield pairOf(undefined, right, time, window);
    }
    output.count('Unmatched', unmatched);
  }
}
