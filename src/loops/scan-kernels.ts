// The serial parts of `scan`. Each partial result is stored before it is used, so it wraps or rounds as an element
// does. Only a sum of doubles needs no such care.
import type { Lifted } from '../coroutine/definition.ts';
import { asFunction } from './loop.ts';

/** This stands for every element type: `+` means the same for numbers and for bigints. */
export type Numbers = Float64Array;

export function accumulate(values: Numbers, combine: Lifted | undefined): void {
  if (combine !== undefined) {
    const apply = asFunction(combine);
    for (let i = 1; i < values.length; i++) values[i] = apply(values[i - 1], values[i]) as number;
  } else if (values.constructor === Float64Array) {
    for (let i = 1, sum = values[0]; i < values.length; i++) values[i] = sum += values[i];
  } else for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
}

export function totalOf(values: Numbers, combine: Lifted | undefined): number {
  const total = values.slice(0, 1);
  if (combine !== undefined) {
    const apply = asFunction(combine);
    for (let i = 1; i < values.length; i++) total[0] = apply(total[0], values[i]) as number;
  } else if (values.constructor === Float64Array) {
    let sum = values[0];
    for (let i = 1; i < values.length; i++) sum += values[i];
    return sum;
  } else for (let i = 1; i < values.length; i++) total[0] += values[i];
  return total[0];
}
