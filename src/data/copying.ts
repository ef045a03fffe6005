// Between ordinary typed arrays and shared ones. `untied check` sees a view through `set`, so nothing here indexes one.
import { types } from 'node:util';
import type { Op, Steps } from '../base/op.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import { checkRange, checkViewLength } from '../dsm/checks.ts';
import { shown } from '../dsm/errors.ts';
import { ELEMENT_TYPES, type ElementType } from '../dsm/shape.ts';
import type { AllocOptions, Elements, SharedArray } from '../dsm/types.ts';
import { primitives } from './primitives.ts';

const BYTES_WRITTEN_BACK_AT_ONCE = 2 ** 21;

export function* copyOut<E extends Elements>(array: SharedArray<E>, lo: number, hi: number): Steps<E> {
  const copy = new (elementTypeOf(array))(hi - lo);
  const chunk = primitives.chunkOf(copy.BYTES_PER_ELEMENT);
  // An empty range is opened too, so that a freed array is noticed.
  for (let start = lo; start < hi || start === lo; start += chunk) {
    const view = yield* array.read(start, Math.min(start + chunk, hi));
    copy.set(view as never, start - lo);
    array.close(view);
  }
  return copy;
}

export function* copyIn<E extends Elements>(array: SharedArray<E>, lo: number, source: E): Steps<void> {
  const chunk = primitives.chunkOf(source.BYTES_PER_ELEMENT);
  for (let start = 0; start < source.length; start += chunk) {
    const part = source.subarray(start, start + chunk);
    const view = yield* array.write(lo + start, lo + start + part.length);
    view.set(part as never);
    array.close(view);
  }
}

/** For a new array. Its pages leave as they are filled, or the first task on another node would wait for them all. */
export function* fill<E extends Elements>(
  array: SharedArray<E>,
  source: E,
  { pageSize = 0 }: AllocOptions,
): Steps<void> {
  // A page that is written back again and again would move here.
  const batch = Math.max(BYTES_WRITTEN_BACK_AT_ONCE, pageSize) / source.BYTES_PER_ELEMENT;
  let leaving: Steps<unknown> | Op<unknown> | undefined;
  for (let start = 0; start < source.length; start += batch) {
    yield* copyIn(array, start, source.subarray(start, start + batch) as E);
    if (leaving !== undefined) yield* leaving;
    if (source.length >= batch) leaving = primitives.writeBack(array);
  }
  if (leaving !== undefined) yield* leaving;
}

export function toArray<E extends Elements>(array: SharedArray<E>, lo: number, hi: number): Op<E> {
  return primitives.compose('toArray', () => {
    checkRange('toArray', lo, hi, array.length);
    checkViewLength('toArray', lo, hi);
    return copyOut(array, lo, hi);
  });
}

/**
 * A shared array with a copy of these elements. A Buffer or Uint8ClampedArray gives Uint8Array elements. Leave the
 * source unchanged until the op has ended.
 *
 * @example
 * const pixels = await share(await readFile('image.raw'));
 * await writeFile('copy.raw', await pixels.toArray());
 */
export function share<E extends Elements>(source: E, options?: AllocOptions): Op<SharedArray<E>>;
export function share(source: Uint8ClampedArray, options?: AllocOptions): Op<SharedArray<Uint8Array>>;
export function share(source: Elements | Uint8ClampedArray, options: AllocOptions = {}): Op<SharedArray<Elements>> {
  return primitives.compose('share', () => allocFrom(typeOf(source), source as Elements, options));
}

function* allocFrom(type: ElementType, source: Elements, options: AllocOptions): Steps<SharedArray<Elements>> {
  const array = yield* primitives.alloc(type, source.length, options);
  try {
    yield* fill(array, source, options);
    return array;
  } catch (error) {
    yield* array.free();
    throw error;
  }
}

/** By name, since the source may be of another realm. */
function typeOf(source: unknown): ElementType {
  const name = types.isTypedArray(source) ? source[Symbol.toStringTag].replace('Clamped', '') : undefined;
  const type = ELEMENT_TYPES.find((each) => each.name === name);
  if (type !== undefined) return type;
  const advice = Array.isArray(source)
    ? 'Float64Array.from makes one of a list of numbers, and records() shares a list of objects.'
    : 'For the bytes of an ArrayBuffer, pass new Uint8Array(buffer).';
  throw new TypeError(`share needs a typed array or a Buffer, but got ${shown(source)}. ${advice}`);
}
