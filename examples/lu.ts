// Blocked LU factorisation in place, without pivoting. L has ones on its diagonal, which are not stored.
// Work O(n^3), span O(n log n).
import { joinAll, parallelFor, type SharedArray, share, spawn, task } from 'untied';
import { eliminate } from './kernels/eliminate.ts';
import { randomDoubles } from './kernels/nas-random.ts';
import { addProductKernel, cellIndex, TILE, TILE_CELLS, tileRange, timesVector } from './kernels/tiles.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Matrix = SharedArray<Float64Array>;

/** Finishes a tile in row or column `k`. */
const finishTile = task(async (a: Matrix, tiles: number, k: number, i: number, j: number) => {
  const tile = await a.update(...tileRange(tiles, i, j));
  const diagonal = i === j ? tile : await a.read(...tileRange(tiles, k, k));
  eliminate(tile, j === k ? tile : diagonal, i === k ? tile : diagonal, TILE);
});

export const lu = task(async (a: Matrix, tiles: number) => {
  for (let k = 0; k < tiles; k++) {
    await finishTile(a, tiles, k, k, k);
    const edges = [];
    for (let i = k + 1; i < tiles; i++) {
      edges.push(spawn(finishTile, a, tiles, k, i, k), spawn(finishTile, a, tiles, k, k, i));
    }
    await joinAll(edges);
    const rest = tiles - k - 1;
    await parallelFor(0, rest * rest, async (lo, hi) => {
      for (let tile = lo; tile < hi; tile++) {
        const i = k + 1 + Math.floor(tile / rest);
        const j = k + 1 + (tile % rest);
        const target = await a.update(...tileRange(tiles, i, j));
        addProductKernel(target, await a.read(...tileRange(tiles, i, k)), await a.read(...tileRange(tiles, k, j)), -1);
      }
    });
  }
});

if (isProgram(import.meta.url)) {
  const { tiles } = readFlags({ tiles: 16 });
  const n = tiles * TILE;
  const input = randomDoubles(tiles * tiles * TILE_CELLS);
  // A dominant diagonal makes pivoting needless.
  for (let i = 0; i < n; i++) input[cellIndex(tiles, i, i)] += n;
  const a = await share(input);
  await lu(a, tiles);
  const factors = await a.toArray();
  const x = randomDoubles(n);
  const ux = timesVector(factors, x, (row, column) => column >= row);
  const lux = timesVector(factors, ux, (row, column) => column < row).map((sum, row) => sum + ux[row]);
  verifyAll('L (U x) against A x', lux, timesVector(input, x), 1e-12 * n);
}
