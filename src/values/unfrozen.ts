// V8 looks up each element of a frozen array anew, which takes several times as long as to read that of another. Compiled
// code that only indexes one gets an unfrozen copy, which crosses workers as the array itself would.
import { isSimpleArray, NO_LIMIT } from './classify.ts';
import { freezeAsFamily, hasFamilies, membershipOf, standInFor } from './families.ts';
import { isLike, useHiddenClasses } from './hidden-classes.ts';
import { MANY_NUMBERS } from './number-arrays.ts';

const copies = new WeakMap<object, readonly unknown[]>();

export function unfrozen<T>(value: T): T {
  return hasFamilies() && Array.isArray(value) ? ((copies.get(value) ?? copyOf(value)) as T) : value;
}

let model: object | undefined;

/** Every frozen array of objects with no holes and no other properties has its hidden class. */
function denseModel(): object {
  model ??= freezeAsFamily([[null]], undefined).members[0];
  return model as object;
}

function copyOf(array: readonly unknown[]): readonly unknown[] {
  const membership = membershipOf(array);
  if (membership === undefined) return array;
  if (array.length > MANY_NUMBERS) useHiddenClasses();
  const copy =
    isLike(array, denseModel()) || isSimpleArray(array, NO_LIMIT, true) ? standInFor(membership, [...array]) : array;
  copies.set(array, copy).set(copy, copy);
  return copy;
}
