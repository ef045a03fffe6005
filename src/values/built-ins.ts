import { types } from 'node:util';
import type { Extent, Span } from './blocks.ts';
import { Refusal } from './errors.ts';
import { isSharedBuffer } from './shared-buffers.ts';

/** How to copy the hidden state of one built-in type. Own properties are copied apart from this. */
export interface BuiltIn<T = unknown> {
  readonly prototype: object;
  /** Whether an object with that prototype really has the hidden state. */
  is(value: object): boolean;
  /** The primitives that `create` takes. `span` registers binary data and gives its number. */
  head(value: T, span: (span: Span) => number): unknown[];
  create(head: unknown[], places: readonly Extent[]): object;
  /** The fewest bytes that it takes, where that is cheaper to know than its entries. */
  leastBytes?(value: T): number;
  /** The values that it holds besides its properties. */
  entries?(value: T): unknown[];
  fill?(value: T, entries: unknown[]): void;
  /** The own keys to copy, if not all. */
  keys?(value: T): (string | symbol)[];
  readonly isError?: boolean;
}

const noHead = (): unknown[] => [];
const always = (): boolean => true;

export const plainObject: BuiltIn = { prototype: Object.prototype, is: always, head: noHead, create: () => ({}) };

export const plainArray: BuiltIn<unknown[]> = {
  prototype: Array.prototype,
  is: Array.isArray,
  head: (value) => [value.length],
  create([length]) {
    // Setting `length` would allocate every slot of a sparse array.
    const holes: unknown[] = [];
    const last = ((length as number) >>> 0) - 1;
    if (last >= 0) {
      holes[last] = undefined;
      delete holes[last];
    }
    return holes;
  },
};

export const map: BuiltIn<Map<unknown, unknown>> = {
  prototype: Map.prototype,
  is: types.isMap,
  head: noHead,
  create: () => new Map(),
  leastBytes: (value) => 2 * Reflect.get(Map.prototype, 'size', value),
  entries(value) {
    const entries: unknown[] = [];
    Map.prototype.forEach.call(value, (item, key) => entries.push(key, item));
    return entries;
  },
  fill(value, entries) {
    for (let i = 0; i < entries.length; i += 2) Map.prototype.set.call(value, entries[i], entries[i + 1]);
  },
};

const set: BuiltIn<Set<unknown>> = {
  prototype: Set.prototype,
  is: types.isSet,
  head: noHead,
  create: () => new Set(),
  leastBytes: (value) => Reflect.get(Set.prototype, 'size', value),
  entries: (value) => [...Set.prototype.values.call(value)],
  fill(value, entries) {
    for (const entry of entries) Set.prototype.add.call(value, entry);
  },
};

const date: BuiltIn<Date> = {
  prototype: Date.prototype,
  is: types.isDate,
  head: (value) => [Date.prototype.getTime.call(value)],
  create: ([time]) => new Date(time as number),
};

const regExp: BuiltIn<RegExp> = {
  prototype: RegExp.prototype,
  is: types.isRegExp,
  head: (value) => [value.source, value.flags],
  create: ([source, flags]) => new RegExp(source as string, flags as string),
};

function boxed(prototype: object, is: BuiltIn['is']): BuiltIn {
  return { prototype, is, head: (value) => [prototype.valueOf.call(value)], create: ([value]) => Object(value) };
}

const boxedString: BuiltIn<string> = {
  ...boxed(String.prototype, types.isStringObject),
  // Its characters and `length` come first.
  keys: (value) => Reflect.ownKeys(Object(value)).slice(value.length + 1),
};

function withoutStack(error: Error): Error {
  delete error.stack;
  return error;
}

/** The errors that were made here as copies. */
export const copiedErrors = new WeakSet<object>();

function blankError(): Error {
  // If it goes uncaught, Node prints the line that made it, unless that line has these words.
  const error: Partial<Error> = new Error('node-do-not-add-exception-line');
  delete error.message;
  copiedErrors.add(error);
  return error as Error;
}

function errorType({ prototype }: { prototype: Error }): BuiltIn {
  const create = (): Error => Object.setPrototypeOf(withoutStack(blankError()), prototype);
  return { prototype, is: always, head: noHead, create, isError: true };
}

export const plainError = errorType(Error);

const domException: BuiltIn<DOMException> = {
  ...errorType(DOMException),
  head: (value) => [String(value.message), String(value.name)],
  create: ([message, name]) => withoutStack(new DOMException(message as string, name as string)),
};

function whole(buffer: ArrayBufferLike): Span {
  if (isSharedBuffer(buffer)) throw sharedMemory('a view of a SharedArrayBuffer');
  if (buffer.byteLength === 0) {
    try {
      new Uint8Array(buffer);
    } catch {
      throw new Refusal('detached binary data', 'Its buffer was transferred; copy it before that.');
    }
  }
  return { buffer, start: 0, end: buffer.byteLength };
}

export function sharedMemory(what: string): Refusal {
  return new Refusal(what, 'Nodes share no such memory: use a shared array from alloc, or pass a copy.');
}

const arrayBuffer: BuiltIn<ArrayBuffer> = {
  prototype: ArrayBuffer.prototype,
  is: types.isArrayBuffer,
  head: (value, span) => [span(whole(value))],
  create: ([span], places) => places[span as number].buffer,
};

/** Nothing tells whether such a view follows the length of its buffer. */
function fixedBufferOf(value: ArrayBufferView): Span {
  const all = whole(value.buffer);
  if (all.buffer.resizable)
    throw new Refusal('a view of a resizable ArrayBuffer', 'Pass the buffer itself, or a copy.');
  return all;
}

/** Listing the keys of a typed array would make a string of every index. */
const noKeys = (): string[] => [];

interface ViewType {
  new (buffer: ArrayBuffer, start: number, length: number): object;
  readonly prototype: object;
  readonly BYTES_PER_ELEMENT?: number;
}

function view(type: ViewType): BuiltIn<ArrayBufferView> {
  const size = type.BYTES_PER_ELEMENT ?? 1;
  return {
    prototype: type.prototype,
    is: ArrayBuffer.isView,
    head: (value, span) => [span(fixedBufferOf(value)), value.byteOffset, value.byteLength / size],
    create: ([span, start, length], places) =>
      new type(places[span as number].buffer, start as number, length as number),
    keys: type === DataView ? undefined : noKeys,
  };
}

const nodeBuffer: BuiltIn<Buffer> = {
  prototype: Buffer.prototype,
  is: types.isUint8Array,
  head: (value, span) => [
    span({ buffer: fixedBufferOf(value).buffer, start: value.byteOffset, end: value.byteOffset + value.length }),
    value.length,
  ],
  create: ([span, length], places) =>
    Buffer.from(places[span as number].buffer, places[span as number].start, length as number),
  keys: noKeys,
};

const INTEGER_VIEWS = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];
const OTHER_VIEWS = [Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView];
const { Float16Array } = globalThis as { Float16Array?: ViewType };

/** A type's place here is its number on the wire, so those that only newer Node has come last. */
export const BUILT_INS: readonly BuiltIn[] = [
  plainObject,
  plainArray,
  map,
  set,
  date,
  regExp,
  boxed(Number.prototype, types.isNumberObject),
  boxed(Boolean.prototype, types.isBooleanObject),
  boxed(BigInt.prototype, types.isBoxedPrimitive),
  boxedString,
  plainError,
  ...[EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, AggregateError].map(errorType),
  domException,
  arrayBuffer,
  nodeBuffer,
  ...[...INTEGER_VIEWS, ...OTHER_VIEWS, ...(Float16Array ? [Float16Array] : [])].map(view),
];

const byPrototype = new Map(BUILT_INS.map((type) => [type.prototype, type]));

const byName = new Map(BUILT_INS.map((type) => [type.prototype.constructor.name, type]));
const ofOtherRealms = new WeakMap<object, BuiltIn | undefined>();

export const NATIVE_CODE = /\{\s*\[native code\]\s*\}$/;

/** The prototype may be that of another realm, such as a `vm` context. */
export function builtInWith(prototype: object): BuiltIn | undefined {
  const own = byPrototype.get(prototype);
  if (own !== undefined || prototype instanceof Object) return own;
  if (!ofOtherRealms.has(prototype)) ofOtherRealms.set(prototype, likeOurs(prototype));
  return ofOtherRealms.get(prototype);
}

function likeOurs(prototype: object): BuiltIn | undefined {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type !== 'function' || type.prototype !== prototype) return undefined;
  return NATIVE_CODE.test(Function.prototype.toString.call(type)) ? byName.get(type.name) : undefined;
}
