import type { Op } from '../base/op.ts';

export type Elements =
  | Int8Array
  | Uint8Array
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | Float32Array
  | Float64Array
  | BigInt64Array
  | BigUint64Array;

export interface AllocOptions {
  /** Bytes; the unit of classification and ownership. A power of two from 64 up. */
  pageSize?: number;
  /** Bytes; the unit of transfer. A power of two from 8 up. */
  blockSize?: number;
  /** Who owns which page at first. Default 'block'. */
  layout?: 'block' | 'cyclic' | 'first-touch' | { node: number } | { like: SharedArray<Elements> };
  /** Move a page to the node that alone keeps writing it. Default true. */
  migrate?: boolean;
}

/**
 * A small reference: pass it to tasks and return it from them. It works on the main thread too.
 *
 * `read`, `write` and `update` give a view: a real typed array whose index 0 is element `lo`. A view stays right across
 * spawn and join, until `close` or until the task or loop body that opened it returns. Ranges default to the whole array.
 */
export interface SharedArray<E extends Elements> {
  readonly length: number;
  read(lo?: number, hi?: number): Op<Readonly<E>>;
  /** For overwriting every element of the range. Nothing is fetched. */
  write(lo?: number, hi?: number): Op<E>;
  /** For reading and changing. Parallel tasks may update one range, so long as they change different elements. */
  update(lo?: number, hi?: number): Op<E>;
  close(view: Readonly<E>): void;
  get(index: number): Op<E[number]>;
  set(index: number, value: E[number]): Op<void>;
  /** Atomic across nodes, for integer arrays. Both give the old value, and order memory as a lock does. */
  add(index: number, value: E[number]): Op<E[number]>;
  compareExchange(index: number, expected: E[number], value: E[number]): Op<E[number]>;
  /** An ordinary typed array with a copy of the range. */
  toArray(lo?: number, hi?: number): Op<E>;
  /** Scattered elements, with one request to each owner. */
  getAll(indices: ArrayLike<number>): Op<E>;
  /** Each step is atomic as `add` and `compareExchange` are, with one request to each owner. They give the old values. */
  addAll(indices: ArrayLike<number>, values: ArrayLike<E[number]>): Op<E>;
  compareExchangeAll(indices: ArrayLike<number>, expected: E[number], value: E[number]): Op<E>;
  /** Another reference to part of the same memory. */
  subarray(lo: number, hi?: number): SharedArray<E>;
  /** Starts fetching and returns at once. With `rows`, that many ranges, `stride` elements apart, in one request per owner. */
  prefetch(lo: number, hi: number, tile?: { rows: number; stride: number }): void;
  /** Makes this node the owner of the pages that hold the range. */
  own(lo?: number, hi?: number): Op<void>;
  ownerOf(index: number): Op<number>;
  free(): Op<void>;
}
