import { hash } from 'node:crypto';

type Source = string | ArrayBuffer | ArrayBufferView;

const BLOCK_BYTES = 64;

function bytesOf(source: Source): Buffer {
  if (typeof source === 'string') return Buffer.from(source);
  return ArrayBuffer.isView(source)
    ? Buffer.from(source.buffer, source.byteOffset, source.byteLength)
    : Buffer.from(source);
}

const sha256 = (parts: readonly Buffer[]) =>
  hash('sha256', parts.length === 1 ? parts[0]! : Buffer.concat(parts), 'buffer');

/** SHA-256, or with a secret its HMAC (RFC 2104), for signing requests. Node's hash objects cost more to make than to use. */
export class OneShotSha256 {
  #parts: Buffer[] = [];

  constructor(private readonly secret?: Source) {}

  update(data: Source): void {
    this.#parts.push(bytesOf(data));
  }

  reset(): void {
    this.#parts = [];
  }

  async digest(): Promise<Uint8Array> {
    if (this.secret === undefined) return sha256(this.#parts);
    const secret = bytesOf(this.secret);
    const key = secret.length > BLOCK_BYTES ? sha256([secret]) : secret;
    const padded = (pad: number) => {
      const block = Buffer.allocUnsafe(BLOCK_BYTES);
      for (let at = 0; at < BLOCK_BYTES; at++) block[at] = (key[at] ?? 0) ^ pad;
      return block;
    };
    return sha256([padded(0x5c), sha256([padded(0x36), ...this.#parts])]);
  }
}
