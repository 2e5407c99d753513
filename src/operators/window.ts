import type { WindowPlan } from '../job/plan.js';
import type { Windows } from '../job/windows.js';
import { FixedWindowLogic } from './fixed-windows.js';
import { describeJoin, eventPort, quoted } from './matching.js';
import type { Operator } from './operator.js';
import { SessionLogic } from './sessions.js';
import { WindowMatching } from './window-matches.js';

function describeWindows(windows: Windows): string {
  if (windows.kind === 'session') return `session(${quoted(windows.gap)})`;
  const { size, slide, offset, timeZone } = windows;
  const set = [offset !== 0 && `offset: ${quoted(offset)}`, timeZone && `timeZone: '${timeZone}'`].filter(
    Boolean,
  );
  const options = set.length === 0 ? '' : `, { ${set.join(', ')} }`;
  return size === slide
    ? `tumbling(${quoted(size)}${options})`
    : `sliding(${quoted(size)}, ${quoted(slide)}${options})`;
}

export function windowOperator(plan: WindowPlan): Operator {
  const { type, windows, allowedLateness } = plan;
  const { kind, ...sizes } = windows;
  const matching = new WindowMatching(plan);
  const options = allowedLateness === 0 ? '' : `, { allowedLateness: ${quoted(allowedLateness)} }`;
  return {
    name: 'window',
    ports: [eventPort(plan, 'left'), eventPort(plan, 'right')],
    describe: (inputs) => describeJoin(plan, inputs, `window(${describeWindows(windows)}${options})`),
    shape: { 'kind of join': 'window', 'join type': type, windows: kind, ...sizes, allowedLateness },
    matching,
    keyed:
      windows.kind === 'fixed'
        ? new FixedWindowLogic(plan, windows, matching)
        : new SessionLogic(plan, windows.gap, matching),
  };
}
