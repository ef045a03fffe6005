// The serial parts of `scan`. Each partial result is stored before it is used, so it wraps or rounds as an element
// does. Only a sum of doubles needs no such care.
import type { Lifted } from '../coroutine/definition.ts';
import { asFunction } from './loop.ts';

/** This stands for every element type: `+` means the same for numbers and for bigints. */
export type Numbers = Float64Array;

let sumOf = plainSum;

/** A program that has kernels brings a quicker one. */
export function useSum(quicker: typeof plainSum): void {
  sumOf = quicker;
}

/** With `stores`, each element becomes the sum up to it. What it gives is right once it is stored as an element. */
export function plainSum(values: Numbers, stores: boolean): number {
  if (values.constructor === Float64Array) {
    let sum = values[0];
    if (stores) for (let i = 1; i < values.length; i++) values[i] = sum += values[i];
    else for (let i = 1; i < values.length; i++) sum += values[i];
    return sum;
  }
  if (stores) {
    for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
    return values[values.length - 1];
  }
  const total = values.slice(0, 1);
  for (let i = 1; i < values.length; i++) total[0] += values[i];
  return total[0];
}

export function accumulate(values: Numbers, combine: Lifted | undefined): void {
  if (combine === undefined) return void sumOf(values, true);
  const apply = asFunction(combine);
  for (let i = 1; i < values.length; i++) values[i] = apply(values[i - 1], values[i]) as number;
}

export function totalOf(values: Numbers, combine: Lifted | undefined): number {
  const total = values.slice(0, 1);
  if (combine === undefined) total[0] = sumOf(values, false);
  else {
    const apply = asFunction(combine);
    for (let i = 1; i < values.length; i++) total[0] = apply(total[0], values[i]) as number;
  }
  return total[0];
}
