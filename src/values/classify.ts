import { inspect, types } from 'node:util';
import { type BuiltIn, builtInWith, plainError, plainObject, sharedMemory } from './built-ins.ts';
import { Refusal } from './errors.ts';
import { type PortableClass, portableWith } from './portable-classes.ts';
import { itemOf } from './primitives.ts';
import type { Writer } from './writer.ts';

/** Beyond this, listing an array's keys costs more than asking `inspect`. */
const LONG_ARRAY = 64;
/** `inspect` is the only public way to see an array's other properties without listing every index. */
const ONLY_OTHER_PROPERTIES = { maxArrayLength: 0, showHidden: true, depth: 0, customInspect: false, colors: false };
const NO_OTHER_PROPERTIES = /^\[\s*\.\.\. \d+ more items,\s*\[length\]: \d+\s*\]$/;

const getterOf = (Object.prototype as { __lookupGetter__(key: number): unknown }).__lookupGetter__;

/** Whether it is an array whose elements say all about it. It looks at no more of them than the writer has room for. */
export function isSimpleArray(array: object, writer: Writer): array is unknown[] {
  if (!Array.isArray(array) || Object.getPrototypeOf(array) !== Array.prototype) return false;
  if (!Object.isExtensible(array)) return false;
  const length = array.length;
  for (let i = 0; i < length; i++) {
    writer.expect(i);
    if (getterOf.call(array, i) !== undefined) return false;
    if (itemOf(array, i) === undefined && !isOrdinary(Object.getOwnPropertyDescriptor(array, i))) return false;
  }
  if (length > LONG_ARRAY) return NO_OTHER_PROPERTIES.test(inspect(array, ONLY_OTHER_PROPERTIES));
  return Reflect.ownKeys(array).length === length + 1;
}

/** The keys of a plain object, if assigning to them rebuilds it. */
export function simpleKeysOf(record: object): string[] | undefined {
  if (!Object.isExtensible(record) || Object.getOwnPropertySymbols(record).length > 0) return undefined;
  const keys = Object.getOwnPropertyNames(record);
  for (const key of keys) {
    if (key === '__proto__' || !isOrdinary(Object.getOwnPropertyDescriptor(record, key))) return undefined;
  }
  return keys;
}

function isOrdinary(property: PropertyDescriptor | undefined): boolean {
  return property?.writable === true && property.enumerable === true && property.configurable === true;
}

export interface Classification {
  readonly type: BuiltIn;
  readonly portable: PortableClass | undefined;
}

/** With `anyError`, an error of an unknown class counts as its nearest known one. */
export function classify(value: object, prototype: object | null, anyError: boolean): Classification {
  if (typeof value === 'function') {
    const what = typeof value.name === 'string' && value.name !== '' ? `the function ${value.name}` : 'a function';
    throw new Refusal(what, 'Pass a task, defined with task(...) at the top level of a module, or plain data.');
  }
  if (prototype === null) return { type: plainObject, portable: undefined };
  let type: BuiltIn | undefined;
  let portable: PortableClass | undefined;
  for (let at = prototype; at !== null && type === undefined; at = Object.getPrototypeOf(at)) {
    type = builtInWith(at);
    const registered = portableWith(at);
    if (registered?.hiddenState === undefined) portable ??= registered;
  }
  if (anyError && type?.isError) return { type, portable };
  if (type?.is(value) && (portable ?? type).prototype === prototype) return { type, portable };
  if (anyError && types.isNativeError(value)) return { type: plainError, portable: undefined };
  throw refusalOf(value, prototype);
}

function refusalOf(value: object, prototype: object): Refusal {
  if (types.isPromise(value)) return new Refusal('a promise', 'Await it, and pass its value.');
  if (types.isSharedArrayBuffer(value)) return sharedMemory('a SharedArrayBuffer');
  if (types.isWeakMap(value)) return new Refusal('a WeakMap', 'Use a Map.');
  if (types.isWeakSet(value)) return new Refusal('a WeakSet', 'Use a Set.');
  if (types.isGeneratorObject(value)) return new Refusal('a running generator', 'Collect its values in an array.');
  const name: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value?.name;
  const what = typeof name === 'string' && name !== '' ? `an instance of ${name}` : 'an object with its own prototype';
  const hiddenState = portableWith(prototype)?.hiddenState;
  if (hiddenState === undefined) return new Refusal(what);
  return new Refusal(`${what} with ${hiddenState}`, 'A portable class must keep its state in ordinary properties.');
}
