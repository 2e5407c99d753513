export interface BatchLimits {
  readonly items: number;
  readonly bytes: number;
}

/** Cuts items into runs within both limits. An item over the byte limit goes alone. */
export async function* batchesOf<T>(
  items: Iterable<T> | AsyncIterable<T>,
  limits: BatchLimits,
  bytesOf: (item: T) => number,
): AsyncGenerator<T[]> {
  let batch: T[] = [];
  let bytes = 0;
  for await (const item of items) {
    const size = bytesOf(item);
    if (batch.length >= limits.items || (batch.length > 0 && bytes + size > limits.bytes)) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(item);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}

const MiB = 1024 * 1024;

/** Leaves room for partition keys under the 5 MiB that every Kinesis endpoint takes. */
export const PUT_RECORDS_LIMITS: BatchLimits = { items: 500, bytes: 4 * MiB };
/** Leaves room for base64 and metadata under Lambda's 6 MB. */
export const INVOCATION_LIMITS: BatchLimits = { items: 10_000, bytes: 2 * MiB };

/** JSON Lines text, in pieces large enough to write efficiently and small enough to be strings. */
export async function* asJsonLines(lines: Iterable<string>): AsyncGenerator<string> {
  for await (const batch of batchesOf(lines, { items: Infinity, bytes: MiB }, ({ length }) => length)) {
    yield batch.join('\n') + '\n';
  }
}
