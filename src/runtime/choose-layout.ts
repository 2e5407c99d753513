import type { JobPlan, Layout } from '../job/plan.js';
import { AsOfJoin } from '../operators/as-of.js';
import { FixedWindowJoin } from '../operators/fixed-windows.js';
import { IntervalJoin } from '../operators/interval.js';
import { KeyedInterval } from '../operators/keyed-interval.js';
import { Latest } from '../operators/latest.js';
import { Process } from '../operators/process.js';
import { SessionJoin } from '../operators/sessions.js';
import { KeyedLayout } from './keyed/keyed-layout.js';
import { LookupLayout } from './keyed/lookup-layout.js';
import type { JobContext, StateLayout } from './layout.js';
import { PackedLayout } from './packed/packed-layout.js';

export function layoutNameOf({ operation }: JobPlan): Layout {
  if (operation.kind === 'interval') return operation.layout;
  return operation.kind === 'window' || operation.kind === 'asOf' ? 'packed' : 'keyed';
}

/** A log is cheapest undivided. Keyed groups only spread the timer indexes, and cost next to nothing. */
export function defaultGroups(job: JobPlan): number {
  return layoutNameOf(job) === 'packed' ? 1 : 4;
}

export function chooseLayout(context: JobContext): StateLayout {
  const { operation, left, right } = context.job;
  switch (operation.kind) {
    case 'window': {
      const { windows } = operation;
      const join =
        windows.kind === 'fixed'
          ? new FixedWindowJoin(operation, windows)
          : new SessionJoin(operation, windows.gap);
      return new PackedLayout(context, join);
    }
    case 'interval': {
      const join = new IntervalJoin(operation);
      if (operation.layout === 'packed') return new PackedLayout(context, join);
      return new KeyedLayout(context, new KeyedInterval(join), { resultDelay: join.resultDelay });
    }
    case 'asOf':
      return new PackedLayout(context, new AsOfJoin(operation));
    case 'latest': {
      const eventsLeaveState = operation.wait > 0 || left.id || left.upstream || left.name === right!.name;
      if (!eventsLeaveState) return new LookupLayout(context) as StateLayout;
      return new KeyedLayout(context, new Latest(operation.wait), { holdsFor: operation.wait });
    }
    case 'process':
      return new KeyedLayout(context, new Process(operation.handlers));
  }
}
