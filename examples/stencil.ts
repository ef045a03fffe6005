// A 7-point stencil on an n^3 grid with a fixed border, blocked in time: a tile is fetched with a margin as wide as
// `DEPTH`, and then takes that many steps with no communication.
// Per step: work O(n^3), span O(n).
import { alloc, parallelFor, type SharedArray, share, task } from 'untied';
import { randomDoubles } from './kernels/nas-random.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Grid = SharedArray<Float64Array>;

/** A tile is this many planes by this many whole rows. */
const TILE = 32;
const DEPTH = 3;

/** Steps a box of planes of `rows` rows of `n` cells, whose faces stay fixed. It overwrites `cells`. */
export function serialStencil(cells: Float64Array, rows: number, n: number, steps: number): Float64Array {
  const plane = rows * n;
  let from = cells;
  let to: Float64Array = cells.slice();
  for (let step = 0; step < steps; step++) {
    for (let z = plane; z < cells.length - plane; z += plane) {
      for (let y = z + n; y < z + plane - n; y += n) {
        for (let i = y + 1; i < y + n - 1; i++) {
          const around = from[i - 1] + from[i + 1] + from[i - n] + from[i + n] + from[i - plane] + from[i + plane];
          to[i] = 0.4 * from[i] + 0.1 * around;
        }
      }
    }
    [from, to] = [to, from];
  }
  return from;
}

/** The error from holding the box's faces fixed moves inwards a cell a step, and so never leaves the margin. */
const stepTile = task(async (from: Grid, to: Grid, n: number, z: number, y: number, steps: number) => {
  const [zLo, zHi] = [Math.max(z - steps, 0), Math.min(z + TILE + steps, n)];
  const [yLo, yHi] = [Math.max(y - steps, 0), Math.min(y + TILE + steps, n)];
  const rows = yHi - yLo;
  from.prefetch((zLo * n + yLo) * n, (zLo * n + yHi) * n, { rows: zHi - zLo, stride: n * n });
  const box = new Float64Array((zHi - zLo) * rows * n);
  for (let plane = zLo; plane < zHi; plane++) {
    box.set(await from.read((plane * n + yLo) * n, (plane * n + yHi) * n), (plane - zLo) * rows * n);
  }
  const stepped = serialStencil(box, rows, n, steps);
  for (let plane = z; plane < Math.min(z + TILE, n); plane++) {
    const out = await to.write((plane * n + y) * n, (plane * n + Math.min(y + TILE, n)) * n);
    const start = ((plane - zLo) * rows + y - yLo) * n;
    out.set(stepped.subarray(start, start + out.length));
  }
});

/** Gives the grid that was written last. */
export const stencil = task(async (a: Grid, b: Grid, n: number, steps: number) => {
  const tiles = Math.ceil(n / TILE);
  let grids = [a, b];
  for (let left = steps; left > 0; left -= DEPTH) {
    const [from, to] = grids;
    const depth = Math.min(left, DEPTH);
    await parallelFor(
      0,
      tiles * tiles,
      (tile) => stepTile(from, to, n, Math.floor(tile / tiles) * TILE, (tile % tiles) * TILE, depth),
      { grain: 1, near: to },
    );
    grids = [to, from];
  }
  return grids[0];
});

if (isProgram(import.meta.url)) {
  const { n, steps } = readFlags({ n: 192, steps: 12 });
  const start = randomDoubles(n ** 3);
  const grid = await stencil(await share(start), await alloc(Float64Array, start.length), n, steps);
  verifyAll('grid', await grid.toArray(), serialStencil(start, n, n, steps));
}
