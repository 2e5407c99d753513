import type { Clock } from './clock.js';

/** Runs `work` on each item, `limit` at a time. After a failure it starts no more, but lets the rest end. */
export async function inParallel<T>(
  items: readonly T[],
  limit: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  if (items.length === 1) return work(items[0]!);
  const failures: unknown[] = [];
  let next = 0;
  const worker = async () => {
    while (next < items.length && failures.length === 0) {
      await work(items[next++]!).catch((error) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, worker));
  if (failures.length > 0) throw failures[0];
}

const MOST_ATTEMPTS = 40;

/** Waits before another try, longer each time, and throws when it is Lambda's turn to retry. */
export async function backOff(clock: Clock, attempt: number, what: string): Promise<void> {
  if (attempt >= MOST_ATTEMPTS) throw new Error(`Gave up after ${attempt} attempts: ${what}`);
  await clock.sleep(clock.random() * Math.min(1000, 5 * 2 ** attempt));
}

/** Repeats a batch call with whatever it left undone. */
export async function untilNoneLeft<T>(
  clock: Clock,
  items: readonly T[],
  what: string,
  send: (items: readonly T[]) => Promise<readonly T[]>,
): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    const left = await send(items);
    if (left.length === 0) return;
    if (left.length < items.length) attempt = Math.min(attempt, 5);
    items = left;
    await backOff(clock, attempt, what);
  }
}
