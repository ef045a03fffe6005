import { inspect, types } from 'node:util';
import { type BuiltIn, builtInWith, plainArray, plainError, plainObject, sharedMemory } from './built-ins.ts';
import { Refusal, UnknownClass } from './errors.ts';
import { isArrayWithRoomForHoles, isDenseArray, useHiddenClasses } from './hidden-classes.ts';
import { MANY_NUMBERS } from './number-arrays.ts';
import { type PortableClass, portableWith } from './portable-classes.ts';
import { itemOf } from './primitives.ts';
import type { Writer } from './writer.ts';

/** Beyond this, listing an array's keys costs more than asking `inspect`. */
const LONG_ARRAY = 64;
/** `inspect` is the only public way to see an array's other properties without listing every index. */
const ONLY_OTHER_PROPERTIES = { maxArrayLength: 0, showHidden: true, depth: 0, customInspect: false, colors: false };
const NO_OTHER_PROPERTIES = /^\[\s*\.\.\. \d+ more items,\s*\[length\]: \d+\s*\]$/;

/** For `isSimpleArray`, where nothing is being written. */
export const NO_LIMIT = { mayGiveUp: false, expect(): void {} };

const { includes } = Array.prototype;
const getterOf = (Object.prototype as { __lookupGetter__(key: number): unknown }).__lookupGetter__;

/**
 * Whether it is an array whose elements say all about it. It looks at no more of them than the writer has room for.
 * With `willFreeze`, what freezing takes away does not count.
 */
export function isSimpleArray(
  array: object,
  writer: Pick<Writer, 'mayGiveUp' | 'expect'>,
  willFreeze = false,
): array is unknown[] {
  if (!Array.isArray(array)) return false;
  if (array.length > MANY_NUMBERS) useHiddenClasses();
  if (isDenseArray(array)) return true;
  if (!isPrototypeFor(plainArray, Object.getPrototypeOf(array))) return false;
  if (!willFreeze && !Object.isExtensible(array)) return false;
  const length = array.length;
  // It may be sparse, and fit after all.
  if (writer.mayGiveUp) writer.expect(length);
  if (isArrayWithRoomForHoles(array)) return !includes.call(array, undefined) || !hasOddElement(array, willFreeze);
  // To ask whether a number has a getter takes several times as long as to copy it.
  const step =
    length > MANY_NUMBERS && typeof Object.getOwnPropertyDescriptor(array, 0)?.value === 'number' ? LONG_ARRAY : 1;
  for (let i = 0; i < length; i += step) {
    writer.expect(i);
    if (getterOf.call(array, i) !== undefined || (i % LONG_ARRAY === 0 && !Object.hasOwn(array, i))) return false;
  }
  if (includes.call(array, undefined) && hasOddElement(array, willFreeze)) return false;
  if (length > LONG_ARRAY) return NO_OTHER_PROPERTIES.test(inspect(array, ONLY_OTHER_PROPERTIES));
  return Reflect.ownKeys(array).length === length + 1;
}

/** A hole, or a setter with no getter. */
function hasOddElement(array: readonly unknown[], willFreeze: boolean): boolean {
  for (let i = 0; i < array.length; i++) {
    if (itemOf(array, i) === undefined && !isOrdinary(Object.getOwnPropertyDescriptor(array, i), willFreeze))
      return true;
  }
  return false;
}

export function isPrototypeFor(type: BuiltIn, prototype: object | null): boolean {
  return prototype === type.prototype || (prototype !== null && builtInWith(prototype) === type);
}

/** The values of a plain object with these own names, if assigning them rebuilds it. */
export function simpleValuesOf(record: object, keys: readonly string[], willFreeze: boolean): unknown[] | undefined {
  if ((!willFreeze && !Object.isExtensible(record)) || Object.getOwnPropertySymbols(record).length > 0)
    return undefined;
  const values: unknown[] = new Array(keys.length);
  for (let i = 0; i < keys.length; i++) {
    const property = Object.getOwnPropertyDescriptor(record, keys[i]);
    if (keys[i] === '__proto__' || !isOrdinary(property, willFreeze)) return undefined;
    values[i] = property?.value;
  }
  return values;
}

function isOrdinary(property: PropertyDescriptor | undefined, willFreeze: boolean): boolean {
  if (property?.enumerable !== true) return false;
  return willFreeze ? property.writable !== undefined : property.writable === true && property.configurable === true;
}

export interface Classification {
  readonly type: BuiltIn;
  readonly portable: PortableClass | undefined;
  /** Whether the copy has no prototype. */
  readonly isBare?: boolean;
}

/** With `anyError`, an error of an unknown class counts as its nearest known one. */
export function classify(value: object, own: object | null, anyError: boolean): Classification {
  if (typeof value === 'function') {
    const what = typeof value.name === 'string' && value.name !== '' ? `the function ${value.name}` : 'a function';
    throw new Refusal(what, 'Pass a task, defined with task(...) at the top level of a module, or plain data.');
  }
  const prototype = value === process.env ? Object.prototype : pastEmptyPrototypes(own);
  if (prototype === null) return { type: plainObject, portable: undefined, isBare: true };
  let type: BuiltIn | undefined;
  let portable: PortableClass | undefined;
  for (let at = prototype; at !== null && type === undefined; at = Object.getPrototypeOf(at)) {
    type = builtInWith(at);
    const registered = portableWith(at);
    if (registered?.hiddenState === undefined) portable ??= registered;
  }
  if (anyError && type?.isError) return { type, portable };
  if (type?.is(value) && (portable ? portable.prototype === prototype : isPrototypeFor(type, prototype)))
    return { type, portable };
  if (anyError && types.isNativeError(value)) return { type: plainError, portable: undefined };
  throw refusalOf(value, prototype, type === plainObject);
}

/** Web frameworks give the objects of a query such a prototype. It adds nothing that a copy would lose. */
function pastEmptyPrototypes(own: object | null): object | null {
  let prototype = own;
  while (prototype !== null && isEmpty(prototype)) prototype = Object.getPrototypeOf(prototype);
  return prototype === null || isPrototypeFor(plainObject, prototype) ? prototype : own;
}

function isEmpty(prototype: object): boolean {
  if (types.isProxy(prototype) || Object.hasOwn(prototype, 'constructor')) return false;
  return Reflect.ownKeys(prototype).length === 0 && portableWith(prototype) === undefined;
}

function refusalOf(value: object, prototype: object, isOrdinaryObject: boolean): Refusal {
  if (types.isPromise(value)) return new Refusal('a promise', 'Await it, and pass its value.');
  if (types.isSharedArrayBuffer(value)) return sharedMemory('a SharedArrayBuffer');
  if (types.isWeakMap(value)) return new Refusal('a WeakMap', 'Use a Map.');
  if (types.isWeakSet(value)) return new Refusal('a WeakSet', 'Use a Set.');
  if (types.isGeneratorObject(value)) return new Refusal('a running generator', 'Collect its values in an array.');
  const name: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value?.name;
  const what = typeof name === 'string' && name !== '' ? `an instance of ${name}` : 'an object with its own prototype';
  const hiddenState = portableWith(prototype)?.hiddenState;
  if (hiddenState === undefined) return isOrdinaryObject ? new UnknownClass(what) : new Refusal(what);
  return new Refusal(`${what} with ${hiddenState}`, 'A portable class must keep its state in ordinary properties.');
}
