// Square blocks of a sparse matrix, each stored by rows.
import { randomDoubles } from './nas-random.ts';

export const SIDE = 40;
export const CELLS = SIDE * SIDE;

/** By row and then column. A block that is all zeros is absent. */
export type Blocks<Block> = (Block | undefined)[][];

/** A band, and a scatter of other blocks from which more fill in. A dominant diagonal makes pivoting needless. */
export function sparseMatrix(count: number): Blocks<Float64Array> {
  return Array.from({ length: count }, (_, i) =>
    Array.from({ length: count }, (_, j) => {
      if (Math.abs(i - j) > 1 && (i % 2 === 1 || j % 2 === 1 || Math.min(i, j) % 3 !== 0)) return undefined;
      const block = randomDoubles(CELLS, 271828183 + 2 * (i * count + j));
      for (let k = 0; i === j && k < SIDE; k++) block[k * SIDE + k] += count * SIDE;
      return block;
    }),
  );
}

/** target -= left right. */
export function subtractProduct(target: Float64Array, left: Float64Array, right: Float64Array): void {
  for (let row = 0; row < CELLS; row += SIDE) {
    for (let k = 0; k < SIDE; k++) {
      const factor = left[row + k];
      for (let column = 0; column < SIDE; column++) target[row + column] -= factor * right[k * SIDE + column];
    }
  }
}
