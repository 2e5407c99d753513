/** Reads until `isEnough` or the end. Gives what it read, and the whole sequence from its start. */
export async function peek<T>(
  items: AsyncIterable<T>,
  isEnough: (seen: T[]) => boolean,
): Promise<[T[], AsyncIterable<T>]> {
  const iterator = items[Symbol.asyncIterator]();
  const head: T[] = [];
  while (!isEnough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }

  async function* fromStart() {
    try {
      yield* head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, fromStart()];
}
