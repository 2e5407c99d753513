import { createHandlers } from '../../lambdas/handlers.js';
import { executeOnDynamoDB, executeOnKinesis, unreliably } from './unreliable.js';

/** Errors that the faults cause. Any other is the product's own. */
const EXPECTED = /^(ThrottlingException|TimeoutError|ProvisionedThroughputExceededException|Out of time)/;

/** A Lambda function: a pool of warm instances of the production handlers. */
export class SimulatedFunction {
  #idle = [];

  constructor(
    private readonly deployed,
    private readonly handler,
  ) {}

  recycle() {
    this.#idle = [];
  }

  /** Resolves with the reply, or with undefined as soon as Lambda would see a failure. */
  invoke(event) {
    const { world, options } = this.deployed;
    const { random, scheduler } = world;
    const idle = this.#idle;
    const [warm] = idle.splice(random.int(0, idle.length - 1), 1);
    const instance = warm && !world.strikes('coldStart') ? warm : this.#start();
    const timeout = this.handler === 'fire' ? options.fireTimeout : 300_000;
    let deadline = scheduler.now + timeout;
    const context = { getRemainingTimeInMillis: () => (deadline -= options.workPerCheck) - scheduler.now };

    return new Promise((resolve) => {
      const invocation = (instance.invocation = {
        crashed: false,
        abandoned: false,
        abandon: () => ((invocation.abandoned = true), resolve(undefined)),
        crash: () => ((invocation.crashed = true), resolve(undefined)),
      });
      const finish = (reply) => {
        if (!invocation.abandoned && !invocation.crashed) idle.push(instance);
        resolve(reply);
      };
      instance.handlers[this.handler](event, context).then(
        finish,
        (error) => (this.#note(error), finish(undefined)),
      );
    });
  }

  #note(error) {
    if (!EXPECTED.test(error.message)) this.deployed.errors.push(error);
  }

  #start() {
    const { world, job, deployment, options, counters } = this.deployed;
    const { scheduler, random } = world;
    const skew = world.strikes('skew') ? random.int(-1500, 1500) : 0;
    const instance = {};
    const call = (execute, settings) => unreliably(world, instance.invocation, execute, settings);
    instance.handlers = createHandlers(job.plan, deployment, {
      dynamodb: { send: (command) => call(() => executeOnDynamoDB(world, command)) },
      kinesis: { send: (command) => call(() => executeOnKinesis(world, command)) },
      wake: (request, delay) => call(() => this.deployed.wake(request, delay)),
      clock: {
        now: () => scheduler.now + skew,
        sleep: (delay) => scheduler.sleep(delay),
        random: random.next,
      },
      telemetry: {
        count: (counter, by) => (counters[counter] = (counters[counter] ?? 0) + by),
        watermarkLag: (lag) => (this.deployed.watermarkLag = lag),
        warn() {},
        error: (_, cause) => cause && this.#note(cause),
      },
      cacheBytes: options.cacheBytes,
    });
    return instance;
  }
}
