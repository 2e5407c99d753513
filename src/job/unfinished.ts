// Going on from a step that lacks its last part is a common slip, and JavaScript's own message names no cause.

const METHODS = [
  ...[
    'filter',
    'map',
    'flatMap',
    'mapAsync',
    'keyBy',
    'union',
    'window',
    'process',
    'connect',
    'withBroadcast',
  ],
  ...['join', 'leftJoin', 'rightJoin', 'fullJoin', 'semiJoin', 'antiJoin', 'coGroup', 'asSource'],
  ...['apply', 'flatApply'],
];

/** Gives a class each method of a chain that it lacks, as one that throws. Its type does not show them. */
export function refuseOtherMethods<T extends object>(
  prototype: T,
  complaint: (self: T, method: string) => string,
): void {
  for (const method of METHODS.filter((name) => !(name in prototype))) {
    Object.defineProperty(prototype, method, {
      writable: true,
      value(this: T) {
        throw new TypeError(complaint(this, method));
      },
    });
  }
}

export function markUnfinished(prototype: { readonly lacks: string }, noun = 'join'): void {
  refuseOtherMethods(
    prototype,
    ({ lacks }, method) => `This ${noun} still needs ${lacks}, before ${method}()`,
  );
}
