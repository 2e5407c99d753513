// A file of byte strings, written and read in order.
import { closeSync, openSync, readSync, writevSync } from 'node:fs';

const LENGTH_BYTES = 4;

export function tapeWriter(path) {
  const file = openSync(path, 'w');
  return {
    write(content) {
      const [length, bytes] = [Buffer.alloc(LENGTH_BYTES), Buffer.from(content)];
      length.writeUInt32BE(bytes.length);
      writevSync(file, [length, bytes]);
    },
    close: () => closeSync(file),
  };
}

/** The function gives the next string, or undefined at the end. It lasts until the next call, so that reading leaves no garbage. */
export function tapeReader(path) {
  const file = openSync(path, 'r');
  let room = Buffer.alloc(0);
  const take = (size) => {
    if (room.length < size) room = Buffer.allocUnsafeSlow(2 * size);
    const bytes = room.subarray(0, size);
    return readSync(file, bytes) === size ? bytes : undefined;
  };
  return () => {
    const length = take(LENGTH_BYTES);
    return length && take(length.readUInt32BE());
  };
}
