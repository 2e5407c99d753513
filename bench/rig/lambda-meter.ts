import { createHandlers } from '../../lambdas/handlers.js';

const unused = () => ({ invocations: 0, waitMs: 0, bucketPuts: 0, bucketGets: 0, wakes: 0 });

/** Counts what each function does. Computing takes no simulated time, so all of an invocation's time is waiting. */
export class LambdaMeter {
  #used = { ingest: unused(), fire: unused() };
  #running = new Set();
  mostAtOnce = 0;

  /** Includes the invocations that are under way. */
  totalsAt(now) {
    const totals = structuredClone(this.#used);
    for (const { handler, startedAt } of this.#running) totals[handler].waitMs += now - startedAt;
    return totals;
  }

  createHandlers = (plan, deployment, services, world) => {
    const { bucket, wake } = services;
    let used;
    const handlers = createHandlers(plan, deployment, {
      ...services,
      bucket: {
        put: (name, data) => (used.bucketPuts++, bucket.put(name, data)),
        get: (name) => (used.bucketGets++, bucket.get(name)),
      },
      wake: (request, delay) => (used.wakes++, wake(request, delay)),
    });
    const metered = (handler) => (event, context) => {
      const invocation = { handler, startedAt: world.now };
      used = this.#used[handler];
      used.invocations++;
      this.mostAtOnce = Math.max(this.mostAtOnce, this.#running.add(invocation).size);
      return handlers[handler](event, context).finally(() => {
        this.#running.delete(invocation);
        used.waitMs += world.now - invocation.startedAt;
      });
    };
    return { ingest: metered('ingest'), fire: metered('fire') };
  };
}
