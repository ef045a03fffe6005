import type { Batch } from './batch.ts';
import { indexError, rangeError, shown } from './errors.ts';
import { LONGEST_VIEW } from './limits.ts';
import { type ElementType, holdsBigInts, holdsIntegers, type Value } from './shape.ts';

export function isIndex(index: number, length: number): boolean {
  return Number.isInteger(index) && index >= 0 && index < length;
}

export function checkRange(method: string, lo: number, hi: number, length: number): void {
  if (!(Number.isInteger(lo) && Number.isInteger(hi) && lo >= 0 && lo <= hi && hi <= length)) {
    throw rangeError(method, lo, hi, length);
  }
}

export function checkViewLength(method: string, lo: number, hi: number): void {
  if (hi - lo <= LONGEST_VIEW) return;
  throw new RangeError(
    `${method}(${lo}, ${hi}) is too long for one view: on this version of Node a typed array has at most ` +
      `${LONGEST_VIEW} elements. Open the range in parts.`,
  );
}

export function checkValue(method: string, type: ElementType, value: unknown): void {
  const wanted = holdsBigInts(type) ? 'bigint' : 'number';
  if (typeof value === wanted) return;
  throw new TypeError(`${method} on a shared ${type.name} needs a ${wanted}, but got ${shown(value)}.`);
}

function checkIntegers(method: string, type: ElementType): void {
  if (holdsIntegers(type)) return;
  throw new TypeError(
    `${method} is for integer arrays, and this is a shared ${type.name}. ` +
      'Use an integer array, parallelReduce for a sum, or get and set under a mutex.',
  );
}

export function checkAtomic(method: string, type: ElementType, value: unknown): void {
  checkIntegers(method, type);
  checkValue(method, type, value);
  if (typeof value === 'number' && !Number.isInteger(value)) {
    throw new RangeError(`${method} on a shared ${type.name} needs a whole number, but got ${value}.`);
  }
}

function checkList(method: string, what: string, list: unknown): asserts list is ArrayLike<unknown> {
  const length = typeof list === 'object' ? (list as ArrayLike<unknown> | null)?.length : undefined;
  if (Number.isSafeInteger(length) && (length as number) >= 0) return;
  throw new TypeError(`${method} needs an array or a typed array of ${what}, but got ${shown(list)}.`);
}

/** The range of a reference in its whole array. */
export interface Extent {
  readonly type: ElementType;
  readonly offset: number;
  readonly length: number;
}

// Each of these copies its lists, and checks all before any step is done.

export function batchToGet(method: string, { offset, length }: Extent, list: ArrayLike<number>): Batch {
  checkList(method, 'indices', list);
  const indices = new Float64Array(list.length);
  for (let step = 0; step < indices.length; step++) {
    const index = list[step];
    if (!isIndex(index, length)) throw indexError(`${method}, at position ${step}`, index, length);
    indices[step] = offset + index;
  }
  return { indices };
}

export function batchToAdd(extent: Extent, list: ArrayLike<number>, addends: ArrayLike<Value>): Batch {
  const { type } = extent;
  checkIntegers('addAll', type);
  const { indices } = batchToGet('addAll', extent, list);
  checkList('addAll', 'values', addends);
  if (addends.length !== indices.length) {
    throw new RangeError(`addAll needs one value for each index, but got ${addends.length} for ${indices.length}.`);
  }
  const values = new type(indices.length);
  for (let step = 0; step < values.length; step++) {
    const value = addends[step];
    checkAtomic('addAll', type, value);
    values[step] = value;
  }
  return { indices, values };
}

export function batchToSwap(extent: Extent, list: ArrayLike<number>, expected: Value, value: Value): Batch {
  for (const operand of [expected, value]) checkAtomic('compareExchangeAll', extent.type, operand);
  return { ...batchToGet('compareExchangeAll', extent, list), swap: [expected, value] };
}

export function checkTile(lo: number, hi: number, tile: { rows: number; stride: number }, length: number): void {
  const rows = tile?.rows;
  const stride = tile?.stride;
  if (!Number.isInteger(rows) || !Number.isInteger(stride) || rows < 0 || stride < 0) {
    throw new RangeError(`prefetch needs a tile { rows, stride } of whole numbers from 0 up, but got ${shown(tile)}.`);
  }
  const end = hi + (rows - 1) * stride;
  if (rows > 0 && end > length) {
    throw new RangeError(
      `prefetch(${lo}, ${hi}, ${shown(tile)}) is out of range: its last row ends at ${end}, and the length of ` +
        `this shared array is ${length}. Ask for fewer rows.`,
    );
  }
}
