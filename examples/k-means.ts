// Lloyd's k-means over shared records: each step is one reduction, which runs where the points lie.
// Work O(steps n k), span O(steps k sqrt n).
import { alloc, parallelReduce, records, type SharedRecords, share, task } from 'untied';
import {
  addTallies,
  findNearestKernel,
  firstCentres,
  moveCentres,
  type Points,
  randomPoints,
  serialKMeans,
  tallyPoints,
} from './kernels/k-means.ts';
import { isProgram, readFlags, refuse, verifyAll } from './support/program.ts';

const POINT = { x: Float64Array, y: Float64Array };

export async function sharePoints({ x, y }: Points): Promise<SharedRecords<typeof POINT>> {
  return records(
    POINT,
    Array.from(x, (_, i) => ({ x: x[i], y: y[i] })),
  );
}

export const kMeans = task(async (points: SharedRecords<typeof POINT>, k: number, steps: number) => {
  const first = await points.read(0, k);
  // A kernel takes only views of shared arrays.
  const centres = await share(firstCentres(first, k));
  const nearest = await alloc(Int32Array, points.length, { layout: { like: points.columns.x } });
  points.close(first);
  for (let step = 0; step < steps; step++) {
    const sums = await parallelReduce(
      0,
      points.length,
      new Float64Array(3 * k) as Float64Array,
      async (lo, hi) => {
        const own = await points.read(lo, hi);
        const found = await nearest.write(lo, hi);
        findNearestKernel(own, await centres.read(), found);
        return tallyPoints(own, found, k);
      },
      (left, right) => addTallies(left, right),
      { near: points },
    );
    const view = await centres.update();
    view.set(moveCentres(view, sums));
    centres.close(view);
  }
  const result = await centres.toArray();
  await Promise.all([centres.free(), nearest.free()]);
  return result;
});

if (isProgram(import.meta.url)) {
  const { n, k, steps } = readFlags({ n: 500_000, k: 32, steps: 20 });
  if (k > n) refuse('--k must be at most --n.');
  const points = randomPoints(n);
  verifyAll('centres', await kMeans(await sharePoints(points), k, steps), serialKMeans(points, k, steps), 1e-9);
}
