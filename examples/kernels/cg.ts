// NAS CG without the parallelism: its classes, its matrix and its vector arithmetic.
import { kernel } from 'untied';
import { NasRandom } from './nas-random.ts';

export interface Problem {
  n: number;
  nonzer: number;
  iterations: number;
  shift: number;
  /** The published answer. */
  zeta: number;
}

export const CLASSES: Record<string, Problem> = {
  S: { n: 1400, nonzer: 7, iterations: 15, shift: 10, zeta: 8.5971775078648 },
  W: { n: 7000, nonzer: 8, iterations: 15, shift: 12, zeta: 10.362595087124 },
  A: { n: 14000, nonzer: 11, iterations: 15, shift: 20, zeta: 17.130235054029 },
  B: { n: 75000, nonzer: 13, iterations: 75, shift: 60, zeta: 22.712745482631 },
};

export const STEPS = 25;
const RCOND = 0.1;

/** Compressed rows: row i has the entries from `starts[i]` up to `starts[i + 1]`. */
export interface Matrix {
  starts: Int32Array;
  columns: Int32Array;
  values: Float64Array;
}

type SparseVector = Map<number, number>;

function randomVectors({ n, nonzer }: Problem): SparseVector[] {
  const random = new NasRandom(314159265, 1);
  const positions = 2 ** Math.ceil(Math.log2(n));
  return Array.from({ length: n }, (_, i) => {
    const vector: SparseVector = new Map();
    while (vector.size < nonzer) {
      const value = random.draw();
      const position = Math.floor(random.draw() * positions);
      if (position < n && !vector.has(position)) vector.set(position, value);
    }
    return vector.set(i, 0.5);
  });
}

/** The weighted sum of each vector's outer product with itself, with a shifted diagonal. */
export function makeMatrix(problem: Problem): Matrix {
  const { n, nonzer, shift } = problem;
  const terms = Array.from({ length: n }, (): { scale: number; vector: SparseVector }[] => []);
  let weight = 1;
  for (const vector of randomVectors(problem)) {
    for (const [row, value] of vector) terms[row].push({ scale: weight * value, vector });
    weight *= RCOND ** (1 / n);
  }
  const starts = new Int32Array(n + 1);
  const columns = new Int32Array(n * (nonzer + 1) ** 2);
  const values = new Float64Array(columns.length);
  const sums = new Float64Array(n);
  const lastRow = new Int32Array(n).fill(-1);
  for (let row = 0, end = 0; row < n; row++) {
    for (const { scale, vector } of terms[row]) {
      vector.forEach((value, column) => {
        if (lastRow[column] !== row) columns[end++] = column;
        lastRow[column] = row;
        sums[column] += scale * value;
      });
    }
    sums[row] += RCOND - shift;
    columns.subarray(starts[row], end).sort();
    for (let k = starts[row]; k < end; k++) {
      values[k] = sums[columns[k]];
      sums[columns[k]] = 0;
    }
    starts[row + 1] = end;
  }
  return { starts, columns: columns.subarray(0, starts[n]), values: values.subarray(0, starts[n]) };
}

/** q = A p for a band of rows. `columns` and `values` begin at the band's first entry. */
export function multiplyRows({ starts, columns, values }: Matrix, p: Float64Array, q: Float64Array): void {
  const first = starts[0];
  for (let row = 0; row < q.length; row++) {
    let sum = 0;
    for (let k = starts[row] - first, end = starts[row + 1] - first; k < end; k++) sum += values[k] * p[columns[k]];
    q[row] = sum;
  }
}

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

// One loop to a function: V8 compiles a long loop while it runs, and then gives up at the code after it, on every call.

/** r -= alpha q. Gives the new r's squared length. */
export function reduceResidual(r: Float64Array, q: Float64Array, alpha: number): number {
  let sum = 0;
  for (let i = 0; i < r.length; i++) {
    r[i] -= alpha * q[i];
    sum += r[i] * r[i];
  }
  return sum;
}

/** z += alpha p, and then p = r + beta p. */
export function advance(z: Float64Array, p: Float64Array, r: Float64Array, alpha: number, beta: number): void {
  for (let i = 0; i < r.length; i++) {
    z[i] += alpha * p[i];
    p[i] = r[i] + beta * p[i];
  }
}

/** x, r and p become z / norm, and z becomes 0. Gives r's squared length. */
export function restart(z: Float64Array, norm: number, x: Float64Array, r: Float64Array, p: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < z.length; i++) {
    x[i] = r[i] = p[i] = z[i] / norm;
    z[i] = 0;
    sum += r[i] * r[i];
  }
  return sum;
}

/** The same functions, for views of shared arrays. */
export const kernels = {
  multiplyRows: kernel(multiplyRows),
  dot: kernel(dot),
  reduceResidual: kernel(reduceResidual),
  advance: kernel(advance),
  restart: kernel(restart),
};

/** The inverse power method around conjugate gradients. Its caller supplies each product q = A p. */
export class Solver {
  private readonly x: Float64Array;
  private readonly z: Float64Array;
  private readonly r: Float64Array;
  private readonly arithmetic: Pick<typeof kernels, 'dot' | 'reduceResidual' | 'advance'>;
  private rho = 0;

  /** With kernels, `room` must be a view of a shared array. */
  constructor(n: number, room: Float64Array = new Float64Array(3 * n), arithmetic = { dot, reduceResidual, advance }) {
    this.arithmetic = arithmetic;
    this.x = room.subarray(0, n).fill(1);
    this.z = room.subarray(n, 2 * n);
    this.r = room.subarray(2 * n);
  }

  /** Begins to solve A z = x, and sets the first direction. */
  begin(p: Float64Array): void {
    this.z.fill(0);
    this.r.set(this.x);
    p.set(this.x);
    this.rho = dot(this.r, this.r);
  }

  /** Moves along `p`, and sets the next direction. */
  step(p: Float64Array, q: Float64Array): void {
    const { z, r } = this;
    const { dot, reduceResidual, advance } = this.arithmetic;
    const alpha = this.rho / dot(p, q);
    const rho = reduceResidual(r, q, alpha);
    advance(z, p, r, alpha, rho / this.rho);
    this.rho = rho;
  }

  /** Makes z the next x, and gives the estimate of the eigenvalue. */
  finish(shift: number): number {
    const { x, z } = this;
    const zeta = shift + 1 / dot(x, z);
    const norm = Math.sqrt(dot(z, z));
    for (let i = 0; i < x.length; i++) x[i] = z[i] / norm;
    return zeta;
  }
}

export function serialCg({ n, iterations, shift }: Problem, matrix: Matrix): number {
  const solver = new Solver(n);
  const p = new Float64Array(n);
  const q = new Float64Array(n);
  let zeta = 0;
  for (let iteration = 0; iteration < iterations; iteration++) {
    solver.begin(p);
    for (let step = 0; step < STEPS; step++) {
      multiplyRows(matrix, p, q);
      solver.step(p, q);
    }
    zeta = solver.finish(shift);
  }
  return zeta;
}
