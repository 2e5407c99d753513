export interface Clock {
  now(): number;
  /** It may end early once `signal` is aborted. */
  sleep(millis: number, signal?: AbortSignal): Promise<void>;
  /** In [0, 1). */
  random(): number;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (millis, signal) =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, millis);
      signal?.addEventListener('abort', () => resolve(clearTimeout(timer)));
    }),
  random: () => Math.random(),
};

/** For revisions and names, which must differ between writers. */
export function uniqueId(clock: Clock): string {
  const part = () =>
    Math.floor(clock.random() * 2 ** 40)
      .toString(32)
      .padStart(8, '0');
  return part() + part();
}
