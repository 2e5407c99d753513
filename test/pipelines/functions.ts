// The user's code of a random pipeline, which the job and the oracle both call. Every value is `{ n }`, and each
// `n` is a hash of all that went into it, so that a wrong pair, key, time or window shows in the result.

export function mix(...parts) {
  let hash = 0x811c9dc5;
  for (const character of JSON.stringify(parts)) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return (hash ^ (hash >>> 15)) >>> 4;
}

export const sumOf = (values) => values.reduce((sum, { n }) => sum + n, 0);

/** `salt` makes each step's functions its own. */
export function functionsOf({ salt, keys = 1, hasNullKeys = false }) {
  const convert = ({ n }) => ({ n: mix(salt, n) });
  const combine = (left, right, { key, time, window }) => {
    const [lefts, rights] = [left, right].map((side) => (Array.isArray(side) ? sumOf(side) : side?.n));
    return { n: mix(salt, lefts, rights, key, time, window?.start, window?.end) };
  };
  const spread = ({ n }) => Array.from({ length: mix(salt, n) % 3 }, () => ({ n: mix(n) }));
  return {
    passes: ({ n }) => mix(salt, n) % 4 > 0,
    convert,
    spread,
    keyOf: ({ n }) => (hasNullKeys && mix(n, salt) % 9 === 0 ? null : mix(salt, n) % keys),
    where: (left, right) => mix(salt, left.n, right.n) % 3 > 0,
    isDelete: ({ n }) => mix(salt, n) % 5 === 0,
    combine,
    flatCombine: (...match) => spread(combine(...match)),
  };
}
