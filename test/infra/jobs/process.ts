import { source } from 'kinesis-join';
import { left, right } from './sources.js';

export default left
  .connect(right)
  .withBroadcast(source('rules', { key: (rule) => rule.key }))
  .process({
    onLeft(event, ctx) {
      ctx.list('seen').add(event);
      ctx.timers.setEventTime(ctx.time + 1);
      ctx.timers.setProcessingTime(ctx.now + 1);
    },
    onTimer(timer, ctx) {
      ctx.emit([timer.kind, ctx.broadcast.keys()]);
      ctx.emitTo('misses', timer.kind);
      ctx.list('seen').clear();
    },
  });
