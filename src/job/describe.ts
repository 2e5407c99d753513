import { formatDuration } from './duration.js';
import type { JobPlan } from './plan.js';
import type { Windows } from './windows.js';

const quoted = (millis: number) => `'${formatDuration(millis)}'`;

function describeWindows(windows: Windows): string {
  if (windows.kind === 'session') return `session(${quoted(windows.gap)})`;
  const { size, slide, offset } = windows;
  const options = offset === 0 ? '' : `, { offset: ${quoted(offset)} }`;
  return size === slide
    ? `tumbling(${quoted(size)}${options})`
    : `sliding(${quoted(size)}, ${quoted(slide)}${options})`;
}

/** The job as it would be written, without its functions. */
export function describeJob({ left, right, broadcast, operation }: JobPlan): string {
  if (operation.kind === 'process') {
    const rules = broadcast ? `.withBroadcast(${broadcast.name})` : '';
    return `${left.name}${right ? `.connect(${right.name})` : ''}${rules}.process()`;
  }
  const method = {
    inner: 'join',
    left: 'leftJoin',
    right: 'rightJoin',
    full: 'fullJoin',
    coGroup: 'coGroup',
  };
  const join = `${left.name}.${method[operation.type]}(${right!.name})`;
  switch (operation.kind) {
    case 'window': {
      const { windows, allowedLateness } = operation;
      const options = allowedLateness === 0 ? '' : `, { allowedLateness: ${quoted(allowedLateness)} }`;
      return `${join}.window(${describeWindows(windows)}${options})`;
    }
    case 'interval':
      return `${join}.between(${quoted(operation.lower)}, ${quoted(operation.upper)})`;
    case 'latest':
      return `${join}.latest(${operation.wait === 0 ? '' : `{ wait: ${quoted(operation.wait)} }`})`;
    case 'asOf':
      return `${join}.asOf(${operation.tolerance === Infinity ? '' : `{ tolerance: ${quoted(operation.tolerance)} }`})`;
  }
}
