// Explains a key or time that came out undefined, by running its function again and watching what it reads.

export interface MissingField {
  path: string;
  /** Says what was read and what the event has instead. */
  explanation: string;
  /** The event has the field under a name that differs only in case, spaces, underscores or hyphens. */
  misspelt: boolean;
}

const MOST_LISTED = 40;
const LONGEST_LISTED = 60;

const simplified = (name: string) => name.toLowerCase().replace(/[\s_-]/g, '');
const quoted = (name: string) => JSON.stringify(name.slice(0, LONGEST_LISTED));

function listOf(names: string[]): string {
  const listed = names.slice(0, MOST_LISTED).map(quoted).join(', ') || 'none';
  return names.length > MOST_LISTED ? `${listed} and ${names.length - MOST_LISTED} more` : listed;
}

export function findMissingField(
  read: (event: unknown) => unknown,
  event: unknown,
): MissingField | undefined {
  const misses: { owner: object; prefix: string; name: string }[] = [];
  const hits = new Set<string>();

  function watched(value: unknown, prefix: string): unknown {
    if (!Array.isArray(value) && Object.prototype.toString.call(value) !== '[object Object]') return value;
    const owner = value as Record<string | symbol, unknown>;
    const get = (_: object, name: string | symbol) => {
      if (typeof name === 'symbol') return owner[name];
      if (name in owner) hits.add(prefix + name);
      else misses.push({ owner, prefix, name });
      return watched(owner[name], `${prefix}${name}.`);
    };
    // The target is a copy because a proxy may not wrap a frozen object's fields.
    return new Proxy(Array.isArray(owner) ? [...owner] : { ...owner }, { get });
  }

  try {
    read(watched(event, ''));
  } catch {
    // What it read before it threw is the answer.
  }

  const missing = misses.map(({ owner, prefix, name }) => {
    const found = Object.keys(owner).map((field) => prefix + field);
    const path = prefix + name;
    const twin = found.find((field) => !hits.has(field) && simplified(field) === simplified(path));
    const hint = twin === undefined ? '' : ` (did you mean ${quoted(twin)}?)`;
    const explanation = `it reads the field ${quoted(path)}, which the event does not have${hint}. Fields found: ${listOf(found)}`;
    return { path, explanation, misspelt: twin !== undefined };
  });
  return missing.find(({ misspelt }) => misspelt) ?? missing[0];
}
