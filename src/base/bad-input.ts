// How errors name a value that a user gave.
import { inspect } from 'node:util';

export function show(value: unknown): string {
  return inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 30, breakLength: Number.POSITIVE_INFINITY });
}

export function badNumber(value: unknown, rule: string): Error {
  const message = `${rule}, but it is ${show(value)}.`;
  return typeof value === 'number' ? new RangeError(message) : new TypeError(message);
}
