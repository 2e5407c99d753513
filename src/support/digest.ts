import { hash } from 'node:crypto';

/** A name for `text`, at six bits a character. Stored refs and result ids depend on it staying as it is. */
export function digest(text: string, characters: number): string {
  return hash('sha256', text, 'base64url').slice(0, characters);
}

/** Names the event at `index` in the record with a sequence number. */
export type Namer = (sequence: string, index: number) => string;

const DIGITS = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_');

/**
 * Names the events of one shard in 60 bits. It runs for every event, and nobody chooses a sequence
 * number, so it is a plain mix and several times cheaper than `digest`. It too must stay as it is.
 */
export function positionNamer(origin: string): Namer {
  const seed = hash('sha256', origin, 'buffer');
  const [seedLow, seedHigh] = [seed.readInt32LE(0), seed.readInt32LE(4)];
  return (sequence, index) => {
    let low = seedLow;
    let high = seedHigh;
    // Four more rounds take in the index, and spread the final digits over both halves.
    for (let at = 0; at < sequence.length + 4; at++) {
      const next = at < sequence.length ? sequence.charCodeAt(at) : ~index;
      const mixed = Math.imul(high ^ next, 0x9e3779b1);
      high = low ^ mixed ^ (mixed >>> 15);
      low = mixed;
    }
    return fiveDigits(low) + fiveDigits(high);
  };
}

function fiveDigits(bits: number): string {
  const digit = (shift: number) => DIGITS[(bits >>> shift) & 63]!;
  return String.fromCharCode(digit(26), digit(20), digit(14), digit(8), digit(2));
}

/** FNV-1a, in 32 bits with a sign. */
export function hashOf(key: string): number {
  let mixed = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) mixed = Math.imul(mixed ^ key.charCodeAt(at), 0x01000193);
  return mixed ^ (mixed >>> 15);
}
