// Copies small arguments on their own thread, several times as fast as an encoding and a decoding.
import { types } from 'node:util';
import { isSimpleArray, simpleValuesOf } from './classify.ts';
import { EXTENSION } from './extension.ts';
import { membershipOf } from './families.ts';
import { isCopyOfItself, isObject, itemOf } from './primitives.ts';

const MOST_PARTS = 64;
const NO_LIMIT = { mayGiveUp: false, expect(): void {} };

/** Gives undefined unless each item needs no copy, or is a small array or record of things that need none. */
export function flatCopyOf(list: readonly unknown[]): readonly unknown[] | undefined {
  let copies: unknown[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    if (needsNoCopy(item)) continue;
    copies ??= list.slice();
    const first = list.indexOf(item);
    copies[index] = first < index ? copies[first] : copyOf(item);
    if (copies[index] === undefined) return undefined;
  }
  return copies ?? list;
}

function needsNoCopy(value: unknown): boolean {
  if (!isObject(value)) return isCopyOfItself(value);
  return membershipOf(value) !== undefined || (!types.isProxy(value) && EXTENSION in value);
}

function copyOf(value: unknown): object | undefined {
  if (!isObject(value) || types.isProxy(value)) return undefined;
  if (Array.isArray(value))
    return value.length <= MOST_PARTS && isSimpleArray(value, NO_LIMIT) && areFlat(value) ? [...value] : undefined;
  if (Object.getPrototypeOf(value) !== Object.prototype) return undefined;
  const keys = Object.getOwnPropertyNames(value);
  const values = keys.length <= MOST_PARTS ? simpleValuesOf(value, keys, false) : undefined;
  return values !== undefined && areFlat(values) ? { ...value } : undefined;
}

function areFlat(parts: readonly unknown[]): boolean {
  for (let index = 0; index < parts.length; index++) if (!needsNoCopy(itemOf(parts, index))) return false;
  return true;
}
