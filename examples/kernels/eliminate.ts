/** Gaussian elimination of a square block on, right of or below the diagonal. It gives multipliers if it is `lower` itself. */
export function eliminate(block: Float64Array, lower: Float64Array, upper: Float64Array, side: number): void {
  for (let k = 0; k < side; k++) {
    for (let row = block === upper ? k + 1 : 0; row < side; row++) {
      if (block === lower) block[row * side + k] /= upper[k * side + k];
      const multiplier = lower[row * side + k];
      for (let column = block === lower ? k + 1 : 0; column < side; column++) {
        block[row * side + column] -= multiplier * upper[k * side + column];
      }
    }
  }
}
