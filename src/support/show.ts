import { inspect } from 'node:util';

/** A value as an error message shows it. */
export function show(value: unknown): string {
  return inspect(value, { depth: 2, maxStringLength: 80, maxArrayLength: 8, breakLength: Infinity });
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  if (typeof message === 'string') return message;
  return typeof error === 'string' ? error : show(error);
}
