import { aligned } from '../base/bytes.ts';
import type { ArrayMemory } from './array-memory.ts';
import type { ElementType, Value } from './shape.ts';
import type { Elements } from './types.ts';

/** One step on each of some scattered elements: with `values` an add, with `swap` a compare and exchange, or else a read. */
export interface Batch {
  /** In the whole array. */
  readonly indices: Float64Array;
  readonly values?: Elements;
  readonly swap?: Swap;
}

export type Swap = readonly [expected: Value, value: Value];

export function isAtomic({ values, swap }: Batch): boolean {
  return values !== undefined || swap !== undefined;
}

/** Which steps of a batch are meant, in order. */
export type Selection = Int32Array;

export const NO_STEPS: Selection = new Int32Array(0);

export function allSteps(count: number): Selection {
  const steps = new Int32Array(count);
  for (let step = 0; step < count; step++) steps[step] = step;
  return steps;
}

/** Does steps on elements that may be used so, and stores their old values. */
export function perform(memory: ArrayMemory, batch: Batch, steps: Selection, results: Elements): void {
  const { indices, values, swap } = batch;
  const expected = swap && new memory.type(1).fill(swap[0] as never)[0];
  for (let at = 0; at < steps.length; at++) {
    const step = steps[at];
    const index = indices[step];
    if (values !== undefined) results[step] = memory.exchange(index, values[step], undefined);
    else if (swap === undefined) results[step] = memory.load(index);
    else {
      // Most claims fail, and a load tells that for much less.
      const seen = memory.loadInOrder(index);
      results[step] = seen === expected ? memory.exchange(index, swap[1], expected) : seen;
    }
  }
}

/** Divides steps by a key of their pages. It asks once for each page. */
export function groupByPage<Key>(
  { shape, elementSize }: ArrayMemory,
  { indices }: Batch,
  steps: Selection,
  keyOf: (page: number) => Key,
): Map<Key, Selection> {
  const perPage = shape.pageSize / elementSize;
  const groupOfPage: (number | undefined)[] = [];
  const keys: Key[] = [];
  const sizes: number[] = [];
  const groups = new Int32Array(steps.length);
  for (let at = 0; at < steps.length; at++) {
    const page = Math.floor(indices[steps[at]] / perPage);
    let group = groupOfPage[page];
    if (group === undefined) {
      const key = keyOf(page);
      if (!keys.includes(key)) sizes[keys.push(key) - 1] = 0;
      group = keys.indexOf(key);
      groupOfPage[page] = group;
    }
    groups[at] = group;
    sizes[group]++;
  }
  if (keys.length === 1) return new Map([[keys[0], steps]]);
  const selections = sizes.map((size) => new Int32Array(size));
  for (let at = steps.length - 1; at >= 0; at--) selections[groups[at]][--sizes[groups[at]]] = steps[at];
  return new Map(keys.map((key, group) => [key, selections[group]]));
}

export function partOf({ indices, values, swap }: Batch, steps: ArrayLike<number>, type: ElementType): Batch {
  const part = { indices: new Float64Array(steps.length), values: values && new type(steps.length), swap };
  for (let at = 0; at < steps.length; at++) part.indices[at] = indices[steps[at]];
  if (values !== undefined) for (let at = 0; at < steps.length; at++) (part.values as Elements)[at] = values[steps[at]];
  return part;
}

/** Puts the old values of a part of a batch among those of the whole. */
export function storeResults(results: Elements, steps: ArrayLike<number>, olds: Elements): void {
  for (let at = 0; at < steps.length; at++) results[steps[at]] = olds[at];
}

export function bytesOf({ buffer, byteOffset, byteLength }: Elements): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** They may lie in the bytes. */
export function elementsIn<E extends Elements>(bytes: Uint8Array, type: ElementType<E>): E {
  const { buffer, byteOffset, length } = aligned(bytes);
  return new type(buffer, byteOffset, length / type.BYTES_PER_ELEMENT);
}

/** The fields of a message that carries a batch. Its payload is the indices, and then the values. */
export interface BatchFields {
  readonly id: number;
  readonly count: number;
  readonly swap?: Swap;
}

export function payloadOf({ indices, values }: Batch): Uint8Array[] {
  return values === undefined ? [bytesOf(indices)] : [bytesOf(indices), bytesOf(values)];
}

/** It does not refer to the payload. */
export function batchFrom({ count, swap }: BatchFields, payload: Uint8Array, type: ElementType): Batch {
  const bytes = new Uint8Array(payload);
  const end = count * Float64Array.BYTES_PER_ELEMENT;
  const values = bytes.length > end ? elementsIn(bytes.subarray(end), type) : undefined;
  return { indices: new Float64Array(bytes.buffer, 0, count), values, swap };
}
