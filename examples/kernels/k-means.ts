import { kernel } from 'untied';
import { randomDoubles } from './nas-random.ts';

export interface Points {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

export function randomPoints(count: number): Points {
  const numbers = randomDoubles(2 * count);
  return { x: numbers.slice(0, count), y: numbers.slice(count) };
}

/** Centres are x and y in turn. The first points serve as the first centres. */
export function firstCentres({ x, y }: Points, k: number): Float64Array {
  return Float64Array.from({ length: 2 * k }, (_, at) => (at % 2 === 0 ? x : y)[at >> 1]);
}

export function findNearest({ x, y }: Points, centres: Float64Array, nearest: Int32Array): void {
  for (let i = 0; i < x.length; i++) {
    const px = x[i];
    const py = y[i];
    let best = 0;
    let least = Number.POSITIVE_INFINITY;
    for (let at = 0; at < centres.length; at += 2) {
      const distance = (px - centres[at]) ** 2 + (py - centres[at + 1]) ** 2;
      if (distance >= least) continue;
      least = distance;
      best = at >> 1;
    }
    nearest[i] = best;
  }
}

export const findNearestKernel = kernel(findNearest);

/** For each of `k` centres, the sums of x and y over the points nearest to it, and their number. */
export function tallyPoints({ x, y }: Points, nearest: Int32Array, k: number): Float64Array {
  const sums = new Float64Array(3 * k);
  for (let i = 0; i < x.length; i++) {
    sums[3 * nearest[i]] += x[i];
    sums[3 * nearest[i] + 1] += y[i];
    sums[3 * nearest[i] + 2]++;
  }
  return sums;
}

export function addTallies(left: Float64Array, right: Float64Array): Float64Array {
  return left.map((sum, at) => sum + right[at]);
}

/** A centre that no point is nearest to stays where it is. */
export function moveCentres(centres: Float64Array, sums: Float64Array): Float64Array {
  return centres.map((old, at) => {
    const first = 3 * (at >> 1);
    return sums[first + 2] === 0 ? old : sums[first + (at % 2)] / sums[first + 2];
  });
}

export function serialKMeans(points: Points, k: number, steps: number): Float64Array {
  const nearest = new Int32Array(points.x.length);
  let centres = firstCentres(points, k);
  for (let step = 0; step < steps; step++) {
    findNearest(points, centres, nearest);
    centres = moveCentres(centres, tallyPoints(points, nearest, k));
  }
  return centres;
}
