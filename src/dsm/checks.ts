import { rangeError, shown } from './errors.ts';
import { LONGEST_VIEW } from './limits.ts';
import { type ElementType, holdsBigInts, holdsIntegers } from './shape.ts';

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

export function checkAtomic(method: string, type: ElementType, value: unknown): void {
  if (!holdsIntegers(type)) {
    throw new TypeError(
      `${method} is for integer arrays, and this is a shared ${type.name}. ` +
        'Use an integer array, parallelReduce for a sum, or get and set under a mutex.',
    );
  }
  checkValue(method, type, value);
  if (typeof value === 'number' && !Number.isInteger(value)) {
    throw new RangeError(`${method} on a shared ${type.name} needs a whole number, but got ${value}.`);
  }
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
