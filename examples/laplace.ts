// Jacobi sweeps for Laplace's equation on an n x n grid with a fixed border.
// Per step: work O(n^2), span O(n) times the grain. With `near`, rows stay on their node and only edge rows travel.
import { checkpoint, kernel, parallelFor, restore, run, type SharedArray, share, task } from 'untied';
import { randomDoubles } from './kernels/nas-random.ts';
import { isProgram, readFlags, refuse, verifyAll } from './support/program.ts';

type Grid = SharedArray<Float64Array>;

/** Fills the rows `next` from `rows`, which has one more row above and below. */
export function relax(rows: Float64Array, next: Float64Array, n: number): void {
  for (let start = 0; start < next.length; start += n) {
    const last = start + n - 1;
    next[start] = rows[start + n];
    for (let i = start + 1; i < last; i++)
      next[i] = (rows[i] + rows[i + n - 1] + rows[i + n + 1] + rows[i + 2 * n]) / 4;
    next[last] = rows[last + n];
  }
}

export const relaxKernel = kernel(relax);

const sweep = task(async (from: Grid, to: Grid, n: number) => {
  await parallelFor(
    1,
    n - 1,
    async (lo, hi) => relaxKernel(await from.read((lo - 1) * n, (hi + 1) * n), await to.write(lo * n, hi * n), n),
    { near: to.subarray(n, (n - 1) * n) },
  );
});

/** Both grids begin with the same border. Gives the one that was written last. */
export const laplace = task(async (from: Grid, to: Grid, n: number, steps: number) => {
  for (let step = 0; step < steps; step++) {
    await sweep(from, to, n);
    [from, to] = [to, from];
  }
  return from;
});

const STEPS_BETWEEN_CHECKPOINTS = 20;

/** The same from its own start, or from where an earlier run got to. */
const resumable = task(async (folder: string, n: number, steps: number) => {
  const saved = await restore<{ grid: Grid; step: number }>(folder);
  if (saved !== undefined && (saved.grid?.length !== n * n || saved.step > steps))
    throw new Error(`${folder} holds the checkpoint of another problem.`);
  if (saved !== undefined) console.log(`Resuming after step ${saved.step}`);
  const start = randomDoubles(n * n);
  let { grid, step } = saved ?? { grid: await share(start), step: 0 };
  let spare = await share(start);
  while (step < steps) {
    await sweep(grid, spare, n);
    [grid, spare] = [spare, grid];
    if (++step % STEPS_BETWEEN_CHECKPOINTS === 0) await checkpoint(folder, { grid, step });
  }
  return await grid.toArray();
});

export function serialLaplace(from: Float64Array, to: Float64Array, n: number, steps: number): Float64Array {
  for (let step = 0; step < steps; step++) {
    relax(from, to.subarray(n, (n - 1) * n), n);
    [from, to] = [to, from];
  }
  return from;
}

if (isProgram(import.meta.url)) {
  const { n, steps, checkpoint: folder } = readFlags({ n: 2048, steps: 50, checkpoint: '' });
  if (n < 3) refuse('--n must be at least 3.');
  const start = randomDoubles(n * n);
  const grid = folder
    ? await run(resumable, [folder, n, steps], { retries: 3 })
    : await (await laplace(await share(start), await share(start), n, steps)).toArray();
  verifyAll('grid', grid, serialLaplace(start, start.slice(), n, steps));
}
