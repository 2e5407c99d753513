import { faultError, OVER_LIMIT } from './rate-limit.js';

const TABLE_METHODS = ['get', 'getBatch', 'query', 'put', 'delete', 'listTimers'];
const BUCKET_BYTES_PER_MS = 80_000;

/** The engine's `Services`, as one instance of a deployed job's function sees them. */
export function servicesOf(deployed, instance) {
  const { world, deployment, options, engine } = deployed;
  const { kinesis, random, scheduler } = world;
  const skew = world.strikes('skew') ? random.int(-1500, 1500) : 0;
  const remote = (service, target, methods) =>
    Object.fromEntries(
      methods.map((method) => [method, (...args) => instance.call(service, () => target[method](...args))]),
    );

  function bucket(name) {
    const objects = world.bucket(name);
    const latency = (usual, data) =>
      (world.strikes('slowBucket') ? random.int(500, 4000) : usual) +
      (data?.length ?? 0) / BUCKET_BYTES_PER_MS;
    return {
      put: (key, data) =>
        instance.call('bucket', () => objects.put(key, data), latency(random.int(30, 200), data)),
      get: (key) =>
        instance.call(
          'bucket',
          () => objects.get(key),
          latency(random.int(15, 80), objects.stored.objects.get(key)),
        ),
    };
  }

  async function read(stream, iterator, limit) {
    if (world.refusesReadsOf === stream || world.strikes('rivalReader')) throw faultError(OVER_LIMIT);
    const page = await kinesis.read(stream, iterator, world.strikes('shortPage') ? random.int(0, 1) : limit);
    if (engine.readsData) return page;
    return { ...page, records: page.records.map(({ sequence, arrival }) => ({ sequence, arrival })) };
  }

  /** What a dead instance reports is never published. */
  const live =
    (report) =>
    (...args) =>
      void (instance.isDead || report(...args));

  return {
    table: (name) => remote('table', world.table(name), TABLE_METHODS),
    bucket: deployment.bucket ? bucket(deployment.bucket) : undefined,
    streams: {
      ...remote('streams', kinesis, ['listShards', 'iterator']),
      ...remote('streams', { read }, ['read']),
    },
    sink(destination) {
      const sink = world.sink(destination);
      return { limits: sink.limits, ...remote('sink', sink, ['send']) };
    },
    wake: (request, delay) => instance.call('queue', async () => deployed.wake(request, delay)),
    clock: { now: () => scheduler.now + skew, sleep: (delay) => instance.sleep(delay), random: random.next },
    telemetry: {
      count: live((counter, by) => (deployed.counters[counter] = (deployed.counters[counter] ?? 0) + by)),
      lag: live((name, millis) => (deployed.lags[name] = millis)),
      warn: live((message) => deployed.warnings.add(message)),
      error: live((_, cause) => cause && deployed.noteError(cause)),
    },
    cacheBytes: options.cacheBytes,
  };
}
