import { inspect } from 'node:util';
import type { Op } from '../../base/op.ts';
import type { Place } from '../../checkpoint/host.ts';
import { toArray } from '../../data/copying.ts';
import type { Batch } from '../../dsm/batch.ts';
import { ELEMENT_TYPE } from '../../dsm/brands.ts';
import {
  batchToAdd,
  batchToGet,
  batchToSwap,
  checkAtomic,
  checkRange,
  checkTile,
  checkValue,
  type Extent,
  isIndex,
} from '../../dsm/checks.ts';
import { freedError, indexError, notOpenError, partFreedError } from '../../dsm/errors.ts';
import { shapeOf } from '../../dsm/options.ts';
import type { ElementType, Value } from '../../dsm/shape.ts';
import type { AllocOptions, Elements, SharedArray } from '../../dsm/types.ts';
import type { Settings } from '../../thread/thread.ts';
import { buffersOfArrays, passByReference } from './copy.ts';
import { inRuntime, running, watcher } from './flow.ts';
import type { AccessKind, Memory, View } from './memory.ts';
import type { SerialOp } from './op.ts';
import { topology } from './settings.ts';
import { perform } from './waits.ts';

export function alloc(type: ElementType, length: number, options: AllocOptions = {}): SerialOp<SerialArray> {
  return perform(() => {
    const { layout } = options ?? {};
    const isLike = (layout as { like?: unknown } | undefined)?.like instanceof SerialArray;
    const shape = shapeOf(type, length, isLike ? { ...options, layout: 'block' } : options, topology() as Settings);
    const elements = new type(new SharedArrayBuffer(length * type.BYTES_PER_ELEMENT), 0, length);
    buffersOfArrays.add(elements.buffer);
    const memory = {
      name: shape.name,
      options: shape.options,
      site: watcher.siteOf(),
      type,
      elements,
      isFreed: false,
    };
    return new SerialArray(memory, 0, length);
  });
}

/** A view is the running call's, or lent by one of its ancestors. */
function openViewWith(elements: unknown): View | undefined {
  for (let call: typeof running | undefined = running; call !== undefined; call = call.parent) {
    const view = call.views?.get(elements as Elements);
    if (view !== undefined) return view;
  }
  return undefined;
}

export class SerialArray implements SharedArray<Elements> {
  readonly length: number;
  readonly #memory: Memory;
  readonly #start: number;

  constructor(memory: Memory, start: number, length: number) {
    this.length = length;
    this.#memory = memory;
    this.#start = start;
  }

  /** For the runtime's own loops: all elements, as written by the running call. */
  static overwrite(array: SerialArray): Elements {
    const elements = array.#elements(0, array.length);
    watcher.accessed?.(array.#memory, array.#start, array.#start + array.length, 'write');
    return elements;
  }

  static placeOf(array: SerialArray): Place {
    const memory = array.#live();
    const whole = new SerialArray(memory, 0, memory.elements.length);
    return { memory, whole, offset: array.#start, options: memory.options };
  }

  get [ELEMENT_TYPE](): ElementType {
    return this.#memory.type;
  }

  read(lo = 0, hi = this.length): SerialOp<Elements> {
    return this.#open('read', lo, hi);
  }

  write(lo = 0, hi = this.length): SerialOp<Elements> {
    return this.#open('write', lo, hi);
  }

  update(lo = 0, hi = this.length): SerialOp<Elements> {
    return this.#open('update', lo, hi);
  }

  close(elements: Readonly<Elements>): void {
    inRuntime(() => {
      const view = openViewWith(elements);
      if (view?.memory === this.#memory) {
        view.opener.views?.delete(view.elements);
        watcher.closed?.(view, true);
      } else if (!(elements instanceof this.#memory.type) || !(elements.length === 0 || this.#memory.isFreed)) {
        throw notOpenError(elements);
      }
    });
  }

  get(index: number): SerialOp<Value> {
    return perform(() => this.#memory.elements[this.#access('get', index, 'read')]);
  }

  set(index: number, value: Value): SerialOp<void> {
    return perform(() => {
      checkValue('set', this.#memory.type, value);
      this.#memory.elements[this.#access('set', index, 'write')] = value;
    });
  }

  add(index: number, value: Value): SerialOp<Value> {
    return perform(() => {
      const { type, elements } = this.#memory;
      checkAtomic('add', type, value);
      return Atomics.add(elements as Int32Array, this.#access('add', index, 'atomic'), value as number);
    });
  }

  compareExchange(index: number, expected: Value, value: Value): SerialOp<Value> {
    return perform(() => {
      const { type, elements } = this.#memory;
      for (const operand of [expected, value]) checkAtomic('compareExchange', type, operand);
      const at = this.#access('compareExchange', index, 'atomic');
      return Atomics.compareExchange(elements as Int32Array, at, expected as number, value as number);
    });
  }

  toArray(lo = 0, hi = this.length): Op<Elements> {
    return toArray<Elements>(this, lo, hi);
  }

  getAll(indices: ArrayLike<number>): SerialOp<Elements> {
    return this.#scatter((extent) => batchToGet('getAll', extent, indices));
  }

  addAll(indices: ArrayLike<number>, values: ArrayLike<Value>): SerialOp<Elements> {
    return this.#scatter((extent) => batchToAdd(extent, indices, values));
  }

  compareExchangeAll(indices: ArrayLike<number>, expected: Value, value: Value): SerialOp<Elements> {
    return this.#scatter((extent) => batchToSwap(extent, indices, expected, value));
  }

  subarray(lo: number, hi = this.length): SerialArray {
    checkRange('subarray', lo, hi, this.length);
    return new SerialArray(this.#memory, this.#start + lo, hi - lo);
  }

  prefetch(lo: number, hi: number, tile = { rows: 1, stride: 0 }): void {
    this.#checkRange('prefetch', lo, hi);
    checkTile(lo, hi, tile, this.length);
  }

  own(lo = 0, hi = this.length): SerialOp<void> {
    return perform(() => this.#checkRange('own', lo, hi));
  }

  ownerOf(index: number): SerialOp<number> {
    return perform(() => {
      this.#checkIndex('ownerOf', index);
      return 0;
    });
  }

  free(): SerialOp<void> {
    return perform(() => {
      const memory = this.#live();
      if (this.length !== memory.elements.length) throw partFreedError(memory.name);
      watcher.accessed?.(memory, 0, this.length, 'free');
      memory.isFreed = true;
    });
  }

  [inspect.custom](): string {
    return `SharedArray<${this.#memory.type.name}>(${this.length})`;
  }

  #open(mode: View['mode'], lo: number, hi: number): SerialOp<Elements> {
    return perform(() => {
      this.#checkRange(mode, lo, hi);
      const elements = this.#elements(lo, hi);
      const view: View = { memory: this.#memory, mode, start: this.#start + lo, elements, opener: running };
      running.views ??= new Map();
      running.views.set(elements, view);
      watcher.opened?.(view);
      return elements;
    });
  }

  #scatter(batchFor: (extent: Extent) => Batch): SerialOp<Elements> {
    return perform(() => {
      const memory = this.#live();
      const { type } = memory;
      const { indices, values, swap } = batchFor({ type, offset: this.#start, length: this.length });
      const integers = memory.elements as Int32Array;
      const olds = new type(indices.length);
      indices.forEach((at, step) => {
        watcher.accessed?.(memory, at, at + 1, values === undefined && swap === undefined ? 'read' : 'atomic');
        if (values !== undefined) olds[step] = Atomics.add(integers, at, values[step] as number);
        else if (swap === undefined) olds[step] = integers[at];
        else olds[step] = Atomics.compareExchange(integers, at, swap[0] as number, swap[1] as number);
      });
      return olds;
    });
  }

  #elements(lo: number, hi: number): Elements {
    const { type, elements } = this.#live();
    return new type(elements.buffer, (this.#start + lo) * type.BYTES_PER_ELEMENT, hi - lo);
  }

  /** Gives the index in the whole memory. */
  #access(method: string, index: number, kind: AccessKind): number {
    this.#checkIndex(method, index);
    const at = this.#start + index;
    watcher.accessed?.(this.#memory, at, at + 1, kind);
    return at;
  }

  #checkIndex(method: string, index: number): void {
    this.#live();
    if (!isIndex(index, this.length)) throw indexError(method, index, this.length);
  }

  #checkRange(method: string, lo: number, hi: number): void {
    this.#live();
    checkRange(method, lo, hi, this.length);
  }

  #live(): Memory {
    if (this.#memory.isFreed) throw freedError(this.#memory.name);
    return this.#memory;
  }
}

passByReference(SerialArray);
