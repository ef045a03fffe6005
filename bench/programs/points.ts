// Points as plain objects. A frozen array is quick to index only in the module of the loop, so that stands here too.
import { parallelReduce, task } from 'untied';

/** Not x and y: V8 would store them as it does the arrays of that name in another workload, for some contenders only. */
export interface Point {
  east: number;
  north: number;
}

export function makePoints(lo: number, hi: number): Point[] {
  return Array.from({ length: hi - lo }, (_, i) => ({ east: ((lo + i) * 0.6180339887) % 1, north: Math.cos(lo + i) }));
}

export function spread(points: readonly Point[], lo: number, hi: number): number {
  let sum = 0;
  for (let i = lo; i < hi; i++)
    for (let k = 0; k < 32; k++) sum += (points[i].east - k) ** 2 + (points[i].north - k) ** 2;
  return sum;
}

export const spreadInPasses = task(async (points: readonly Point[], passes: number) => {
  let total = 0;
  for (let pass = 0; pass < passes; pass++) {
    total += await parallelReduce(
      0,
      points.length,
      0,
      (lo, hi) => spread(points, lo, hi),
      (a, b) => a + b,
    );
  }
  return total;
});
