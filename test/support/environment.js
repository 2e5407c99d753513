// Jest's Node environment, but quicker. In its sandbox each mention of a global such as `Math` is a slow call
// out of the VM. A constant of the same name, declared at the top level, is found first.
import { TestEnvironment } from 'jest-environment-node';
import { runInContext } from 'node:vm';

const GLOBALS =
  'Array, BigInt, Boolean, Buffer, Error, Float64Array, JSON, Map, Math, Number, Object, Promise, Set, String, ' +
  'Symbol, Uint8Array, Uint32Array, WeakMap';

export default class extends TestEnvironment {
  async setup() {
    await super.setup();
    runInContext(`const { ${GLOBALS} } = globalThis;`, this.context);
  }
}
