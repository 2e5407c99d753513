/** Keeps what `make` gave for the last few arguments. */
export function remembering<A, R>(make: (argument: A) => R, most: number): (argument: A) => R {
  const made = new Map<A, R>();
  return (argument) => {
    let result = made.get(argument);
    if (result !== undefined) return result;
    if (made.size >= most) made.clear();
    made.set(argument, (result = make(argument)));
    return result;
  };
}
