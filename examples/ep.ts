// NAS EP: sums of Gaussian deviates. Each range skips ahead to its own part of one random sequence.
// Work O(n), span O(sqrt n) with the default grain.
import { parallelReduce, task } from 'untied';
import { NasRandom } from './kernels/nas-random.ts';
import { isProgram, readFlags, verify } from './support/program.ts';

export interface Sums {
  x: number;
  y: number;
}

/** Classes S and A, by the base-2 logarithm of their number of pairs. */
export const PUBLISHED: Record<number, Sums> = {
  24: { x: -3.24783465203474e3, y: -6.958407078382297e3 },
  28: { x: -4.295875165629892e3, y: -1.580732573678431e4 },
};

export function sumPairs(lo: number, hi: number): Sums {
  const random = new NasRandom(271828183, 2 * lo);
  const sums = { x: 0, y: 0 };
  for (let pair = lo; pair < hi; pair++) {
    const x = 2 * random.draw() - 1;
    const y = 2 * random.draw() - 1;
    const t = x * x + y * y;
    if (t > 1) continue;
    const factor = Math.sqrt((-2 * Math.log(t)) / t);
    sums.x += x * factor;
    sums.y += y * factor;
  }
  return sums;
}

export const ep = task(async (pairs: number) => {
  return await parallelReduce<Sums>(
    0,
    pairs,
    { x: 0, y: 0 },
    (lo, hi) => sumPairs(lo, hi),
    (a, b) => ({ x: a.x + b.x, y: a.y + b.y }),
  );
});

if (isProgram(import.meta.url)) {
  const { scale } = readFlags({ scale: 24 });
  const sums = await ep(2 ** scale);
  const expected = PUBLISHED[scale] ?? sumPairs(0, 2 ** scale);
  verify('sx', sums.x, expected.x, 1e-8);
  verify('sy', sums.y, expected.y, 1e-8);
}
