// Moves the inputs and outputs of the examples between ordinary and shared arrays.
import { type AllocOptions, alloc, type Elements, type SharedArray } from 'untied';

type Numbers = Exclude<Elements, BigInt64Array | BigUint64Array>;

const WINDOW = 1 << 16;

/** Copies a window at a time, so that the array need not fit in this node's cache. */
export async function share<E extends Numbers>(values: E, options?: AllocOptions): Promise<SharedArray<E>> {
  const array = await alloc(values.constructor as new (length: number) => E, values.length, options);
  for (let lo = 0; lo < values.length; lo += WINDOW) {
    const hi = Math.min(lo + WINDOW, values.length);
    const view = await array.write(lo, hi);
    view.set(values.subarray(lo, hi));
    array.close(view);
  }
  return array;
}

export async function gather(array: SharedArray<Numbers>): Promise<Float64Array> {
  const values = new Float64Array(array.length);
  for (let lo = 0; lo < array.length; lo += WINDOW) {
    const view = await array.read(lo, Math.min(lo + WINDOW, array.length));
    values.set(view, lo);
    array.close(view);
  }
  return values;
}
