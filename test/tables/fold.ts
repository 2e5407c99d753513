/** What a reader has who keeps each key's highest version: the values, by key. */
export function fold(results) {
  const newest = new Map();
  for (const result of results)
    if (!(newest.get(result.key)?.version >= result.version)) newest.set(result.key, result);
  const live = [...newest.values()].filter(({ deleted }) => !deleted);
  return Object.fromEntries(live.map(({ key, value }) => [key, value]));
}
