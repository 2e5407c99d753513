import { types } from 'node:util';
import { show } from '../support/show.js';

type OptionType = 'function' | 'boolean' | 'string' | 'any';

/** Throws unless `options` is an object that holds only the given names, each of its given type. */
export function checkOptions(where: string, options: unknown, types: Record<string, OptionType>): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`${where}: options must be an object, got ${show(options)}`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(types, name)) {
      const known = Object.keys(types).join(', ');
      throw new TypeError(`${where}: unknown option ${name}: ${show(value)}. The options are ${known}`);
    }
    if (value !== undefined && types[name] !== 'any' && typeof value !== types[name]) {
      throw new TypeError(`${where}: ${name} must be a ${types[name]}, got ${show(value)}`);
    }
  }
}

export function checkFunction(where: string, value: unknown): void {
  if (typeof value !== 'function') throw new TypeError(`${where} must be a function, got ${show(value)}`);
}

export function checkSynchronous(where: string, value: unknown): void {
  checkFunction(`${where}: the argument`, value);
  if (!types.isAsyncFunction(value)) return;
  throw new TypeError(
    `${where} got an async function, but it must be synchronous. To call a service, use mapAsync()`,
  );
}

export function checkWholeNumber(where: string, value: unknown, most: number): void {
  if (Number.isInteger(value) && (value as number) >= 1 && (value as number) <= most) return;
  throw new TypeError(`${where} must be a whole number from 1 to ${most}, got ${show(value)}`);
}

export function checkChoice(where: string, value: unknown, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  throw new TypeError(`${where} must be one of ${choices.join(', ')}, got ${show(value)}`);
}

export function checkName(where: string, name: unknown): void {
  if (typeof name === 'string' && /^\w[\w.-]{0,63}$/.test(name)) return;
  throw new TypeError(`${where} must be 1 to 64 letters, digits, '_', '-' or '.', got ${show(name)}`);
}

export function checkSideOutputName(where: string, name: unknown): void {
  checkName(where, name);
  if (name === 'late' || name === 'rejected') {
    throw new TypeError(`${where} cannot be ${show(name)}: the job writes that side output itself`);
  }
}
