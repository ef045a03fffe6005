// What one object holds at one moment, to tell later whether it has changed.
import { types } from 'node:util';
import { classify } from './classify.ts';
import { Refusal } from './errors.ts';
import {
  isArrayOfDoubles,
  isArrayOfIntegers,
  isArrayWithRoomForHoles,
  isDenseArray,
  isLike,
  mayBeModel,
  useHiddenClasses,
} from './hidden-classes.ts';
import { outlineOf } from './large-records.ts';
import { FEW_NUMBERS, holdsNumbers } from './number-arrays.ts';
import { itemOf } from './primitives.ts';
import { ownProperties } from './properties.ts';

type Binary = ArrayBuffer | ArrayBufferView;

class Numbers {
  readonly values: readonly number[];
  readonly length: number;

  constructor(array: readonly number[]) {
    this.values = array.slice();
    this.length = array.length;
  }
}

export type Contents = unknown[] | Buffer | Numbers;

const MOST_MODELS = 8;

/**
 * All that a copy of the object would keep, one level deep. Throws a `Refusal` if it cannot be copied. `models` gathers
 * records that can, and is good only while nothing changes them.
 */
export function contentsOf(object: object, models: object[] = []): Contents {
  for (let i = 0; i < models.length; i++) if (isLike(object, models[i])) return partsOf(object);
  if (types.isProxy(object)) throw new Refusal('a Proxy');
  if (isListOfNumbers(object)) return new Numbers(object);
  if (Object.getPrototypeOf(object) === Object.prototype) {
    // This refuses getters, before `partsOf` can run one.
    const { keys } = ownProperties(object, Reflect.ownKeys(object), false);
    if (models.length < MOST_MODELS && mayBeModel(object, keys)) models.push(object);
  }
  return isBinary(object) ? Buffer.from(bytesOf(object)) : partsOf(object);
}

/** About the least length of its contents, where that is cheaper to know than they are. */
export function leastSizeOf(object: object): number {
  if (types.isProxy(object)) return 0;
  if (Array.isArray(object)) return object.length;
  if (isBinary(object)) return object.byteLength;
  if (Object.getPrototypeOf(object) === Object.prototype) return outlineOf(object).count;
  return types.isMap(object) || types.isSet(object) ? object.size : 0;
}

export function hasContents(object: object, before: Contents): boolean {
  if (before instanceof Numbers) return hasNumbers(object as unknown[], before.values);
  if (!Array.isArray(before)) return before.equals(bytesOf(object as Binary));
  try {
    if (Object.getPrototypeOf(object) === Object.prototype) return hasFields(object as Record<string, unknown>, before);
    const now = partsOf(object);
    return now.length === before.length && now.every((part, i) => Object.is(part, before[i]));
  } catch (problem) {
    if (problem instanceof Refusal) return false;
    throw problem;
  }
}

/** To list the values of an array of numbers boxes each, which takes ten times as long as to copy it. */
function isListOfNumbers(object: object): object is number[] {
  if (!Array.isArray(object)) return false;
  if (object.length > FEW_NUMBERS) useHiddenClasses();
  return hasOnlyElements(object) && !object.includes(undefined) && holdsNumbers(object);
}

function hasNumbers(array: readonly unknown[], before: readonly number[]): boolean {
  if (array.length !== before.length) return false;
  if (isArrayOfIntegers(array) && isArrayOfIntegers(before)) return hasIntegers(array, before);
  if (isArrayOfDoubles(array) && isArrayOfDoubles(before)) return hasDoubles(array, before);
  if (Object.getPrototypeOf(array) !== Array.prototype) return false;
  if (!hasOnlyElements(array) && Object.keys(array).length !== before.length) return false;
  return before.every((number, i) => Object.is(itemOf(array, i), number));
}

// Each of these two meets few kinds of array, and is quick only so.

function hasIntegers(array: readonly unknown[], before: readonly number[]): boolean {
  for (let i = 0; i < before.length; i++) if (array.at(i) !== before.at(i)) return false;
  return true;
}

function hasDoubles(array: readonly unknown[], before: readonly number[]): boolean {
  for (let i = 0; i < before.length; i++) if (!Object.is(array.at(i), before.at(i))) return false;
  return true;
}

function hasOnlyElements(array: object): array is unknown[] {
  return isDenseArray(array) || isArrayWithRoomForHoles(array);
}

function hasFields(record: Record<string, unknown>, before: readonly unknown[]): boolean {
  let at = 0;
  for (const key in record) if (key !== before[at++] || !Object.is(record[key], before[at++])) return false;
  return at === before.length;
}

export function isBinary(object: object): object is Binary {
  return ArrayBuffer.isView(object) || types.isArrayBuffer(object);
}

function bytesOf(binary: Binary): Uint8Array {
  if (binary.byteLength === 0) return new Uint8Array(0);
  if (!ArrayBuffer.isView(binary)) return new Uint8Array(binary);
  return new Uint8Array(binary.buffer, binary.byteOffset, binary.byteLength);
}

function partsOf(object: object): unknown[] {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Array.prototype) {
    const contents: unknown[] = Object.values(object);
    contents.push((object as unknown[]).length);
    return contents;
  }
  if (prototype === Object.prototype) {
    const contents: unknown[] = [];
    for (const key in object) contents.push(key, (object as Record<string, unknown>)[key]);
    return contents;
  }
  const { type } = classify(object, prototype, false);
  const { keys, values } = ownProperties(object, type.keys?.(object) ?? Reflect.ownKeys(object), type.isError === true);
  return [keys, values, type.head(object, () => 0), type.entries?.(object) ?? []].flat();
}
