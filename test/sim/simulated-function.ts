import { MINUTE } from '../../src/job/duration.js';
import { Instance } from './instance.js';
import { servicesOf } from './services.js';

const INGEST_TIMEOUT = 5 * MINUTE;
/** Lambda keeps an unused instance for about this long. */
const WARM_FOR = 10 * MINUTE;

/** A Lambda function: one pool of warm instances of the production handlers, of which any may get any event. */
export class SimulatedFunction {
  invocations = 0;
  #idle = [];

  constructor(
    private readonly deployed,
    private readonly handler,
  ) {}

  /** Later invocations get new instances. Those that are running go on with the old code. */
  recycle() {
    this.#idle = [];
  }

  /** Of the idle instances, of which the last was freed last. */
  chooseAmong(count) {
    return this.deployed.world.random.int(0, count - 1);
  }

  /** Resolves with the reply, or with undefined as soon as Lambda would see a failure. */
  invoke(event) {
    const { deployed, handler } = this;
    const { world, options, engine } = deployed;
    const idle = this.#idle;
    while (idle[0]?.freeAt < world.now - WARM_FOR) idle.shift();
    const [warm] = idle.splice(this.chooseAmong(idle.length), 1);
    const { instance, handlers } = warm && !world.strikes('coldStart') ? warm : this.#start();
    const timeout = handler === 'fire' ? (options.fireTimeout ?? engine.fireTimeout) : INGEST_TIMEOUT;
    let deadline = world.now + timeout;
    const context = { getRemainingTimeInMillis: () => (deadline -= options.workPerCheck) - world.now };
    this.invocations++;
    return instance.serve(
      timeout,
      () =>
        handlers[handler](event, context).catch(
          (error) => void (instance.isDead || deployed.noteError(error)),
        ),
      () => idle.push({ instance, handlers, freeAt: world.now }),
    );
  }

  #start() {
    const { world, engine, job, deployment } = this.deployed;
    const instance = new Instance(world);
    return {
      instance,
      handlers: engine.createHandlers(job.plan, deployment, servicesOf(this.deployed, instance)),
    };
  }
}
