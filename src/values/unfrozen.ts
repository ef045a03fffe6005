// V8 looks up each element of a frozen array anew, which takes several times as long as to read that of another. Compiled
// code that only indexes one gets an unfrozen copy, which crosses workers as the array itself would.
import { isSimpleArray } from './classify.ts';
import { hasFamilies, membershipOf, standInFor } from './families.ts';

const copies = new WeakMap<object, readonly unknown[]>();
const NO_LIMIT = { mayGiveUp: false, expect(): void {} };

export function unfrozen<T>(value: T): T {
  return hasFamilies() && Array.isArray(value) ? ((copies.get(value) ?? copyOf(value)) as T) : value;
}

function copyOf(array: readonly unknown[]): readonly unknown[] {
  const membership = membershipOf(array);
  if (membership === undefined) return array;
  const copy = isSimpleArray(array, NO_LIMIT, true) ? standInFor(membership, [...array]) : array;
  copies.set(array, copy).set(copy, copy);
  return copy;
}
