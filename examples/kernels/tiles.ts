// Square matrices stored tile by tile, so that one view holds one tile. Tiles, and the cells of each, go by rows.
import { kernel } from 'untied';

export const TILE = 64;
export const TILE_CELLS = TILE * TILE;

/** The range of the tile in row `i` and column `j` of a matrix that is `tiles` tiles wide. */
export function tileRange(tiles: number, i: number, j: number): [lo: number, hi: number] {
  const lo = (i * tiles + j) * TILE_CELLS;
  return [lo, lo + TILE_CELLS];
}

export function cellIndex(tiles: number, row: number, column: number): number {
  const tile = Math.floor(row / TILE) * tiles + Math.floor(column / TILE);
  return tile * TILE_CELLS + (row % TILE) * TILE + (column % TILE);
}

/** c += sign * a b. It takes two rows of `a` by four of `b` at a time, which saves loads and stores. */
export function addProduct(c: Float64Array, a: Float64Array, b: Float64Array, sign: number): void {
  for (let top = 0; top < TILE_CELLS; top += 2 * TILE) {
    const bottom = top + TILE;
    for (let k = 0; k < TILE; k += 4) {
      const t0 = sign * a[top + k];
      const t1 = sign * a[top + k + 1];
      const t2 = sign * a[top + k + 2];
      const t3 = sign * a[top + k + 3];
      const u0 = sign * a[bottom + k];
      const u1 = sign * a[bottom + k + 1];
      const u2 = sign * a[bottom + k + 2];
      const u3 = sign * a[bottom + k + 3];
      for (let column = 0; column < TILE; column++) {
        const b0 = b[k * TILE + column];
        const b1 = b[(k + 1) * TILE + column];
        const b2 = b[(k + 2) * TILE + column];
        const b3 = b[(k + 3) * TILE + column];
        c[top + column] += t0 * b0 + t1 * b1 + t2 * b2 + t3 * b3;
        c[bottom + column] += u0 * b0 + u1 * b1 + u2 * b2 + u3 * b3;
      }
    }
  }
}

export const addProductKernel = kernel(addProduct);

/** The product of `x` and the cells of the matrix for which `takes` holds. */
export function timesVector(
  matrix: Float64Array,
  x: Float64Array,
  takes: (row: number, column: number) => boolean = () => true,
): Float64Array {
  const tiles = x.length / TILE;
  return x.map((_, row) =>
    x.reduce((sum, value, column) => sum + (takes(row, column) ? matrix[cellIndex(tiles, row, column)] * value : 0), 0),
  );
}
