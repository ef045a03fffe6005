// The sizes and inputs that all contenders share.
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { TILE_CELLS } from '../../examples/kernels/tiles.ts';

export const FIB = 40;
export const QUEENS = 13;
export const EP_SCALE = 24;
export const TILES = 16;
export const GRID = 4096;
export const GRID_STEPS = 20;
export const SORTED = 2 ** 24;
export const SMALL_JOBS = 50_000;
export const JOBS_AT_ONCE = 1000;
export const ROUND_TRIPS = 5000;

export function matrices(): Float64Array[] {
  return [314159265, 271828183].map((seed) => randomDoubles(TILES * TILES * TILE_CELLS, seed));
}

/** It depends on the order of the values. */
export function checksum(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i] * (1 + (i % 1021));
  return sum;
}

type Increment = (value: number) => Promise<number>;

export async function inBatches(increment: Increment): Promise<number> {
  let sum = 0;
  for (let done = 0; done < SMALL_JOBS; done += JOBS_AT_ONCE) {
    for (const value of await Promise.all(Array.from({ length: JOBS_AT_ONCE }, (_, i) => increment(i)))) sum += value;
  }
  return sum;
}

export async function oneByOne(increment: Increment): Promise<number> {
  let value = 0;
  for (let trip = 0; trip < ROUND_TRIPS; trip++) value = await increment(value);
  return value;
}
