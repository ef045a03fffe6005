// Square matrices stored tile by tile, so that one view holds one tile. Tiles, and the cells of each, go by rows.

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

/** c += sign * a b. It takes two rows by two columns at a time, which halves the loads. */
export function addProduct(c: Float64Array, a: Float64Array, b: Float64Array, sign: number): void {
  for (let row = 0; row < TILE_CELLS; row += 2 * TILE) {
    for (let column = 0; column < TILE; column += 2) {
      let topLeft = 0;
      let topRight = 0;
      let bottomLeft = 0;
      let bottomRight = 0;
      for (let k = 0; k < TILE; k++) {
        const top = a[row + k];
        const bottom = a[row + TILE + k];
        const left = b[k * TILE + column];
        const right = b[k * TILE + column + 1];
        topLeft += top * left;
        topRight += top * right;
        bottomLeft += bottom * left;
        bottomRight += bottom * right;
      }
      c[row + column] += sign * topLeft;
      c[row + column + 1] += sign * topRight;
      c[row + TILE + column] += sign * bottomLeft;
      c[row + TILE + column + 1] += sign * bottomRight;
    }
  }
}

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
