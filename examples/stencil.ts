// A 7-point stencil on an n^3 grid with a fixed border, blocked in time: a tile is fetched with a margin as wide as
// `DEPTH`, and then takes that many steps with no communication.
// Per step: work O(n^3), span O(n).
import { alloc, kernel, parallelFor, type SharedArray, share, task } from 'untied';
import { randomDoubles } from './kernels/nas-random.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Grid = SharedArray<Float64Array>;

/** A tile is this many planes by this many whole rows. */
const TILE = 32;
const DEPTH = 3;

/** One step of a box of planes of `rows` rows of `n` cells, whose faces stay fixed. */
function stepBox(from: Float64Array, to: Float64Array, rows: number, n: number): void {
  const plane = rows * n;
  for (let z = plane; z < from.length - plane; z += plane) {
    for (let y = z + n; y < z + plane - n; y += n) {
      for (let i = y + 1; i < y + n - 1; i++) {
        const around = from[i - 1] + from[i + 1] + from[i - n] + from[i + n] + from[i - plane] + from[i + plane];
        to[i] = 0.4 * from[i] + 0.1 * around;
      }
    }
  }
}

const stepBoxKernel = kernel(stepBox);

/** Overwrites both boxes, and gives the one that was written last. */
function repeat(step: typeof stepBox, from: Float64Array, to: Float64Array, rows: number, n: number, steps: number) {
  to.set(from);
  for (let done = 0; done < steps; done++) {
    step(from, to, rows, n);
    [from, to] = [to, from];
  }
  return from;
}

/** The error from holding the box's faces fixed moves inwards a cell a step, and so never leaves the margin. */
const stepTile = task(async (from: Grid, to: Grid, room: Grid, n: number, z: number, y: number, steps: number) => {
  const [zLo, zHi] = [Math.max(z - steps, 0), Math.min(z + TILE + steps, n)];
  const [yLo, yHi] = [Math.max(y - steps, 0), Math.min(y + TILE + steps, n)];
  const rows = yHi - yLo;
  from.prefetch((zLo * n + yLo) * n, (zLo * n + yHi) * n, { rows: zHi - zLo, stride: n * n });
  const cells = (zHi - zLo) * rows * n;
  const box = await room.write(0, cells);
  for (let plane = zLo; plane < zHi; plane++) {
    box.set(await from.read((plane * n + yLo) * n, (plane * n + yHi) * n), (plane - zLo) * rows * n);
  }
  const stepped = repeat(stepBoxKernel, box, await room.write(cells, 2 * cells), rows, n, steps);
  for (let plane = z; plane < Math.min(z + TILE, n); plane++) {
    const out = await to.write((plane * n + y) * n, (plane * n + Math.min(y + TILE, n)) * n);
    const start = ((plane - zLo) * rows + y - yLo) * n;
    out.set(stepped.subarray(start, start + out.length));
  }
});

/** Gives the grid that was written last. */
export const stencil = task(async (a: Grid, b: Grid, n: number, steps: number) => {
  const tiles = Math.ceil(n / TILE);
  // A kernel takes only views of shared arrays, so each tile has room for its two boxes in one.
  const each = 2 * (TILE + 2 * DEPTH) ** 2 * n;
  const rooms = await alloc(Float64Array, tiles * tiles * each);
  let grids = [a, b];
  for (let left = steps; left > 0; left -= DEPTH) {
    const [from, to] = grids;
    const depth = Math.min(left, DEPTH);
    await parallelFor(
      0,
      tiles * tiles,
      (tile) => {
        const room = rooms.subarray(tile * each, (tile + 1) * each);
        return stepTile(from, to, room, n, Math.floor(tile / tiles) * TILE, (tile % tiles) * TILE, depth);
      },
      { grain: 1, near: to },
    );
    grids = [to, from];
  }
  await rooms.free();
  return grids[0];
});

if (isProgram(import.meta.url)) {
  const { n, steps } = readFlags({ n: 192, steps: 12 });
  const start = randomDoubles(n ** 3);
  const grid = await stencil(await share(start), await alloc(Float64Array, start.length), n, steps);
  verifyAll('grid', await grid.toArray(), repeat(stepBox, start, start.slice(), n, n, steps));
}
