import { builtInWith } from '../values/built-ins.ts';
import type { Layout } from './layout.ts';
import type { AllocOptions, Elements } from './types.ts';

export interface ElementType<E extends Elements = Elements> {
  new (length: number): E;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): E;
  readonly name: string;
  readonly BYTES_PER_ELEMENT: number;
}

/** An element of any array. */
export type Value = number | bigint;

export const ELEMENT_TYPES: readonly ElementType[] = [
  Int8Array,
  Uint8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

/** The options of `alloc` that the user gave, as plain data. An array laid out like another has that one's layout. */
export interface StoredOptions extends Omit<AllocOptions, 'layout'> {
  readonly layout?: Exclude<AllocOptions['layout'], { like: unknown }>;
}

/** What every node knows of an array. Plain data that never changes. */
export interface Shape {
  readonly id: number;
  /** For errors and reports. */
  readonly name: string;
  /** An index into `ELEMENT_TYPES`. */
  readonly type: number;
  readonly length: number;
  readonly pageSize: number;
  /** The unit in which a page is present or absent. Never more than a page. */
  readonly blockSize: number;
  /** A miss fetches whole units of this size. It is the block size, unless the user asked for more than a page. */
  readonly transferSize: number;
  readonly layout: Layout;
  readonly migrate: boolean;
  /** For a checkpoint, which may be restored on other nodes. */
  readonly options?: StoredOptions;
  /** Each node puts it in its slab, if there is room. */
  readonly isForKernels?: boolean;
}

/** With one node, an array is one page and one block of this size. */
export const UNDIVIDED = 2 ** 53;

/** The constructor may be that of another realm, as in Jest's sandbox. */
export function ownElementType(type: unknown): ElementType | undefined {
  const prototype = typeof type === 'function' && type.prototype && builtInWith(type.prototype)?.prototype;
  return ELEMENT_TYPES.find((each) => Reflect.get(each, 'prototype') === prototype);
}

export function byteLengthOf({ type, length }: Pick<Shape, 'type' | 'length'>): number {
  return length * ELEMENT_TYPES[type].BYTES_PER_ELEMENT;
}

/** How many pages or blocks hold that many bytes. An empty array has one, so that it has an owner. */
export function unitsFor(bytes: number, unitSize: number): number {
  return Math.max(1, Math.ceil(bytes / unitSize));
}

export function holdsIntegers(type: ElementType): boolean {
  return type !== Float32Array && type !== Float64Array;
}

export function holdsBigInts(type: ElementType): boolean {
  return type === BigInt64Array || type === BigUint64Array;
}
