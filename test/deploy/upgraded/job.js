import { source, tumbling } from 'kinesis-join';

const options = { time: (event) => event.t, maxOutOfOrder: '2s', idleAfter: '5s' };
const by = (name, field) => source(name, { ...options, key: (event) => event[field] });
const pair = (left, right) => `${left?.name ?? '-'} ${right?.name ?? '-'}`;

export default {
  windows: by('left', 'key').fullJoin(by('right', 'key')).window(tumbling('4s')).apply(pair),

  // Each event numbers itself within its key, and sets a timer.
  counts: by('left', 'key')
    .connect(by('right', 'key'))
    .process({
      onLeft(event, ctx) {
        const count = ctx.value('count');
        count.set((count.get() ?? 0) + 1);
        ctx.emit(`${ctx.key} is at ${count.get()}`);
        ctx.timers.setEventTime(event.t + 10_000);
      },
      onTimer: (timer, ctx) => ctx.emit(`${ctx.key} woke at ${timer.time}`),
    }),

  lookups: by('left', 'row').leftJoin(by('right', 'name')).latest({ wait: '1m' }).apply(pair),

  intervals: by('left', 'name').leftJoin(by('right', 'answers')).between(0, '7d').apply(pair),
}[process.env.JOB];
