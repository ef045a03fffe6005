import { inspect } from 'node:util';

const UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export function sizeText(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.max(0, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toFixed(2))} ${UNITS[power]}`;
}

export function shown(value: unknown): string {
  return inspect(value, { depth: 1, maxArrayLength: 4, maxStringLength: 40, breakLength: Number.POSITIVE_INFINITY });
}

export function freedError(name: string): Error {
  return new Error(`The shared ${name} was freed. Call free() only after every task that uses it has been joined.`);
}

export function partFreedError(name: string): TypeError {
  return new TypeError(`free() was called on a subarray of the shared ${name}. Call it on the whole array.`);
}

export const LOST = 'its pages were lost when that runtime failed or was shut down';

export function lostError(name: string): Error {
  return new Error(`The shared ${name} is from an earlier runtime: ${LOST}. Allocate and fill it again.`);
}

export function rangeError(method: string, lo: unknown, hi: unknown, length: number): RangeError {
  return new RangeError(
    `${method}(${shown(lo)}, ${shown(hi)}) is not a range of this shared array. ` +
      `Pass whole numbers with 0 <= lo <= hi <= ${length}; hi is the index after the last element.`,
  );
}

export function indexError(method: string, index: unknown, length: number): RangeError {
  return new RangeError(
    `${method}: index ${shown(index)} is out of range for this shared array. ` +
      `Pass a whole number with 0 <= index < ${length}.`,
  );
}

export function tooLargeError(name: string, bytes: number, node: number, memory: number): RangeError {
  return new RangeError(
    `Cannot allocate the shared ${name}: node ${node} would hold ${sizeText(bytes)} of it, and the limit is what ` +
      `its memory (${sizeText(memory)}) allows. Allocate less, or spread the array over more nodes.`,
  );
}

export function cacheLimitError(name: string, needed: number, limit: number, node: number): RangeError {
  return new RangeError(
    `With this view of the shared ${name}, the open views on node ${node} need ${sizeText(needed)} of cache, and ` +
      `the limit is ${sizeText(limit)} (${limit} bytes). Open smaller ranges and close each when done, ` +
      'or raise the limit with --cache or configure({ cacheBytes }).',
  );
}

export function notOpenError(view: unknown): TypeError {
  const found = ArrayBuffer.isView(view) ? `this ${view.constructor.name} is not one` : `got ${shown(view)}`;
  return new TypeError(
    `close needs an open view of this array, but ${found}. ` +
      'Pass what read, write or update gave (after await), and pass it only once.',
  );
}
