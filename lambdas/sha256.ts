import { createHash, createHmac, createSecretKey, type Hash, type KeyObject } from 'node:crypto';

type Data = string | ArrayBuffer | ArrayBufferView;

/** The SDK signs with one key for a day. */
const keys = new WeakMap<object, KeyObject>();

function bytesOf(data: Exclude<Data, string>): Uint8Array {
  return ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data);
}

function keyOf(secret: Data): KeyObject | string {
  if (typeof secret === 'string') return secret;
  if (!keys.has(secret)) keys.set(secret, createSecretKey(bytesOf(secret)));
  return keys.get(secret)!;
}

/** Node's own, for the SDK to sign with. Given a key as bytes, Node throws and catches two errors on every call. */
export class Sha256 {
  readonly #hash: Pick<Hash, 'digest'> & { update(data: string | Uint8Array): unknown };

  constructor(secret?: Data) {
    this.#hash = secret ? createHmac('sha256', keyOf(secret)) : createHash('sha256');
  }

  update(data: Data): void {
    this.#hash.update(typeof data === 'string' ? data : bytesOf(data));
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }
}
