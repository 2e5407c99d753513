// The jobs whose tables are kept as fixtures. Between them they store every kind of item. Add, but do not change.
import { source } from 'kinesis-join';
import { jobOf, sources } from '../support/jobs.js';

const withIds = { id: ({ name }) => name };
const [left, right] = sources();

const process = left
  .connect(right)
  .withBroadcast(source('rules', { key: ({ key }) => key, time: ({ t }) => t }))
  .process({
    onLeft({ name, t, bulk }, ctx) {
      ctx.list('names', { ttl: '1d' }).add(name);
      ctx.map('bulk').set(name, bulk);
      ctx.value('last').set({ at: new Date(t), big: 2n ** 64n });
      ctx.timers.setEventTime(t + 20_000);
    },
    onRight: (_, ctx) => ctx.timers.setProcessingTime(Math.ceil(ctx.time / 60_000) * 60_000 + 60_000),
    onTimer({ kind }, ctx) {
      if (kind === 'event') return ctx.emit(ctx.broadcast.keys());
      ctx.emit([ctx.list('names').get(), ctx.map('bulk').values().join('').length, ctx.value('last').get()]);
    },
  });

export const JOBS = {
  sliding: jobOf({ kind: 'sliding', type: 'full', size: 20_000, slide: 10_000 }, withIds),
  session: jobOf({ kind: 'session', type: 'coGroup', gap: 15_000 }),
  'packed-interval': jobOf({ kind: 'interval', type: 'full', lower: -2000, upper: 9000 }),
  'keyed-interval': jobOf(
    { kind: 'interval', type: 'full', lower: -2000, upper: 9000, layout: 'keyed' },
    withIds,
  ),
  'as-of': jobOf({ kind: 'asOf', type: 'left' }),
  latest: jobOf({ kind: 'latest', type: 'left' }),
  'latest-waiting': jobOf({ kind: 'latest', type: 'left', wait: 50_000 }),
  process,
};

/** Each result once, in the order of their ids. */
export function distinctResults({ results }) {
  const byId = new Map(
    results.map(({ id, key, time, value }) => [
      id,
      JSON.stringify({ id, key, time, value }, (_, field) =>
        typeof field === 'bigint' ? `${field}n` : field,
      ),
    ]),
  );
  return [...byId.values()].sort();
}
