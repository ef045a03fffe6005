// Blocked matrix multiply. Each tile of the product is summed by one task.
// Work O(n^3), span O(n).
import { alloc, parallelFor, type SharedArray, share, task } from 'untied';
import { randomDoubles } from './kernels/nas-random.ts';
import { addProduct, addProductKernel, TILE, TILE_CELLS, tileRange, timesVector } from './kernels/tiles.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Matrix = SharedArray<Float64Array>;

export const matmul = task(async (a: Matrix, b: Matrix, tiles: number) => {
  const c = await alloc(Float64Array, a.length);
  await parallelFor(
    0,
    tiles * tiles,
    async (tile) => {
      const i = Math.floor(tile / tiles);
      const j = tile % tiles;
      const sum = await c.update(...tileRange(tiles, i, j));
      for (let k = 0; k < tiles; k++) {
        addProductKernel(sum, await a.read(...tileRange(tiles, i, k)), await b.read(...tileRange(tiles, k, j)), 1);
      }
    },
    { grain: 1, near: c },
  );
  return c;
});

export function serialMatmul(a: Float64Array, b: Float64Array, tiles: number): Float64Array {
  const c = new Float64Array(a.length);
  const tile = (matrix: Float64Array, i: number, j: number) => matrix.subarray(...tileRange(tiles, i, j));
  for (let i = 0; i < tiles; i++) {
    for (let j = 0; j < tiles; j++) {
      for (let k = 0; k < tiles; k++) addProduct(tile(c, i, j), tile(a, i, k), tile(b, k, j), 1);
    }
  }
  return c;
}

if (isProgram(import.meta.url)) {
  const { tiles } = readFlags({ tiles: 16 });
  const a = randomDoubles(tiles * tiles * TILE_CELLS, 314159265);
  const b = randomDoubles(a.length, 271828183);
  const c = await (await matmul(await share(a), await share(b), tiles)).toArray();
  const x = randomDoubles(tiles * TILE);
  verifyAll('(A B) x against A (B x)', timesVector(c, x), timesVector(a, timesVector(b, x)), 1e-12 * a.length);
}
