// V8 may hold a whole number as a boxed double: one read from an array or a field that also holds fractions, say. A
// function that is passed one such number is compiled for doubles for good, with its counters and indexes.

/** The same number, unboxed if it fits. */
export function asSmallInteger(value: number): number {
  return Object.is(value | 0, value) ? value | 0 : value;
}

/** Unlike an array literal, it never turns integers into doubles because a fraction stands beside them. */
export function listOf(...items: unknown[]): unknown[] {
  return items;
}

export function withSmallIntegers(items: readonly unknown[]): unknown[] {
  const list = listOf(...items);
  for (let i = 0; i < list.length; i++) {
    const item = list[i];
    if (typeof item === 'number') list[i] = asSmallInteger(item);
  }
  return list;
}
