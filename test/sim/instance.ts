// One instance of a Lambda function, and what stands between it and AWS: latency, and every fault of a call.
import { faultError, OVER_LIMIT } from './rate-limit.js';

/** The SDK's tries at a call that a rate limit refuses. */
const SDK_ATTEMPTS = 3;
const NEVER = () => {};

export class Instance {
  /** Once it has crashed, hung or been killed, none of its code runs again. */
  isDead = false;
  /** Set while it serves an invocation. `fail` tells Lambda that the invocation failed. */
  #invocation;
  /** Work that came due while it was frozen between invocations. */
  #frozen = [];
  #hungInTurn;

  constructor(private readonly world) {}

  /** Resolves when Lambda sees the invocation end: with its reply, or with undefined for a failure. */
  serve(timeout, handle, onFree) {
    const { world } = this;
    return new Promise((resolve) => {
      const deadline = world.scheduler.after(timeout, () => (world.note('deadline'), this.#kill()));
      this.#invocation = { deadline, fail: () => resolve(undefined) };
      const end = (reply) => {
        if (this.isDead) return;
        deadline.action = this.#invocation = undefined;
        onFree();
        resolve(reply);
      };
      for (const action of this.#frozen.splice(0)) this.#after(0, action);
      this.#after(0, () => handle().then(end));
    });
  }

  hang() {
    if (this.isDead) return;
    this.world.note('hang');
    this.isDead = true;
    this.#hungInTurn = this.world.scheduler.turn;
  }

  sleep(delay) {
    return new Promise((resolve) => this.#after(delay, resolve));
  }

  /** Makes one request of a service. `execute` takes effect when the request lands. */
  call(service, execute, latency = this.world.random.int(1, this.world.latency)) {
    const { world } = this;
    if (this.isDead || this.#crashes()) return new Promise(NEVER);
    if (world.strikes('timeout')) {
      // Lambda gives up and retries, while this invocation goes on writing.
      this.#invocation?.fail();
      latency = world.random.pick(300, 3000, 20_000, 100_000);
    }
    return new Promise((resolve, reject) => this.#send({ service, execute, resolve, reject }, latency, 1));
  }

  #send(request, latency, attempt) {
    const { world } = this;
    const { random, scheduler } = world;
    const { service, execute, resolve, reject } = request;
    const sentInTurn = scheduler.turn;
    const resend = (delay) => this.isDead || this.#send(request, delay, attempt + 1);
    const fail = (error) => {
      if (error.name === OVER_LIMIT && attempt < SDK_ATTEMPTS) resend(random.int(1, 500 * 2 ** attempt));
      else this.#resume(() => reject(error));
    };
    const reply = (value) => {
      if (this.isDead || this.#crashes()) return;
      if (!world.strikes(service === 'bucket' ? 'bucketLostReply' : 'lostReply'))
        return this.#resume(() => resolve(value));
      // The SDK either sends the request again or gives up.
      const delay = random.pick(5, 200, 3000);
      if (random.chance(0.6)) resend(delay);
      else this.#after(delay, () => reject(faultError('TimeoutError')));
    };
    scheduler.after(latency, () => {
      // A request that was made just before an endless loop never left.
      if (this.#hungInTurn === sentInTurn) return;
      if (world.down.has(service)) return fail(faultError('ServiceUnavailable'));
      if (world.strikes(service === 'bucket' ? 'bucketThrottle' : 'throttle'))
        return fail(faultError(service === 'bucket' ? 'SlowDown' : 'ThrottlingException'));
      execute().then(reply, fail);
    });
  }

  #after(delay, action) {
    this.world.scheduler.after(delay, () => this.#resume(action));
  }

  #resume(action) {
    if (this.isDead) return;
    if (!this.#invocation) return void this.#frozen.push(action);
    this.world.running = this;
    action();
  }

  #crashes() {
    if (this.world.strikes('crash')) this.#kill();
    return this.isDead;
  }

  #kill() {
    this.isDead = true;
    if (!this.#invocation) return;
    this.#invocation.deadline.action = undefined;
    this.#invocation.fail();
  }
}
