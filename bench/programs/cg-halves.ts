// CG with each of two threads or processes owning half of the rows.
import {
  advance,
  CLASSES,
  dot,
  type Matrix,
  multiplyRows,
  reduceResidual,
  restart,
  STEPS,
} from '../../examples/kernels/cg.ts';

const { n, iterations, shift } = CLASSES.A;

interface Halves {
  half(lo: number, hi: number): [lo: number, hi: number];
  sum(part: number): number;
}

export function bandOf({ starts, columns, values }: Matrix, lo: number, hi: number): Matrix {
  return {
    starts: starts.subarray(lo, hi + 1),
    columns: columns.subarray(starts[lo]),
    values: values.subarray(starts[lo]),
  };
}

/** After `shareFirst`, each must have all of the first of the five vectors. */
export function cgInHalves(pair: Halves, matrix: Matrix, vectors: Float64Array[], shareFirst: () => void): number {
  const [lo, hi] = pair.half(0, n);
  const band = bandOf(matrix, lo, hi);
  const [p, q, r, x, z] = vectors.map((vector) => vector.subarray(lo, hi));
  let zeta = 0;
  z.fill(1);
  for (let iteration = 0; iteration < iterations; iteration++) {
    let rho = pair.sum(restart(z, iteration === 0 ? 1 : Math.sqrt(pair.sum(dot(z, z))), x, r, p));
    for (let step = 0; step < STEPS; step++) {
      shareFirst();
      multiplyRows(band, vectors[0], q);
      const alpha = rho / pair.sum(dot(p, q));
      const next = pair.sum(reduceResidual(r, q, alpha));
      advance(z, p, r, alpha, next / rho);
      rho = next;
    }
    zeta = shift + 1 / pair.sum(dot(x, z));
  }
  return zeta;
}
