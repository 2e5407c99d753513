import { source } from 'kinesis-join';

export default source('events', { key: (event) => event.key }).process({
  onEvent(event, ctx) {
    const count = ctx.value('count');
    count.set((count.get() ?? 0) + 1);
    ctx.emit(`${ctx.key} is at ${count.get()}, after ${event.padding.length} more`);
  },
});
