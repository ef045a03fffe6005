// NAS CG in two ways: with the vectors on one node, as in examples/cg.ts, and with them spread over all.
import { alloc, here, parallelFor, parallelReduce, type SharedArray, task } from 'untied';
import { CLASSES, makeMatrix, multiplyRows, Solver, STEPS, serialCg } from '../../examples/kernels/cg.ts';
import { meter, spend } from './machine.ts';

type Vector = SharedArray<Float64Array>;

const PROBLEM = { ...CLASSES.W, iterations: 1 };
const MATRIX = makeMatrix(PROBLEM);
const NONZERO_MILLISECONDS = 1e-6;
const SETTLING_STEPS = 15;

const multiply = task(async ({ starts, columns, values }, p: Vector, q: Vector) => {
  await parallelFor(
    0,
    q.length,
    async (lo, hi) => {
      const rows = await starts.read(lo, hi + 1);
      const [first, last] = [rows[0], rows[hi - lo]];
      const band = { starts: rows, columns: await columns.read(first, last), values: await values.read(first, last) };
      multiplyRows(band, await p.read(), await q.write(lo, hi));
      await spend((last - first) * NONZERO_MILLISECONDS);
    },
    { near: q },
  );
});

const share = task(async (part: string) => {
  const shared = await alloc(MATRIX[part].constructor, MATRIX[part].length);
  (await shared.write()).set(MATRIX[part]);
  return shared;
});

const shareMatrix = task(async () => {
  return { starts: await share('starts'), columns: await share('columns'), values: await share('values') };
});

export const cg = task(async () => {
  const matrix = await shareMatrix();
  const p = await alloc(Float64Array, PROBLEM.n, { layout: { node: here().node } });
  const q = await alloc(Float64Array, PROBLEM.n);
  const direction = await p.update();
  const solver = new Solver(PROBLEM.n);
  solver.begin(direction);
  for (let step = 0; step < STEPS; step++) {
    if (step === SETTLING_STEPS) meter.mark();
    await multiply(matrix, p, q);
    const product = await q.read();
    solver.step(direction, product);
    q.close(product);
  }
  meter.mark();
  return { answer: solver.finish(PROBLEM.shift), serial: serialCg(PROBLEM, MATRIX), rounds: STEPS - SETTLING_STEPS };
});

const SPREAD_SETTLING_STEPS = 6;
const SPREAD_COUNTED_STEPS = 3;

const dot = (a: Float64Array, b: Float64Array) => a.reduce((sum, value, index) => sum + value * b[index], 0);

const sharedDot = task((a: Vector, b: Vector) =>
  parallelReduce(
    0,
    a.length,
    0,
    async (lo, hi) => dot(await a.read(lo, hi), await b.read(lo, hi)),
    (x, y) => x + y,
    { near: a },
  ),
);

/** y = keep * y + scale * x. */
const blend = task(async (y: Vector, keep: number, x: Vector, scale: number) => {
  await parallelFor(
    0,
    y.length,
    async (lo, hi) => {
      const from = await x.read(lo, hi);
      const to = await y.update(lo, hi);
      for (let i = 0; i < to.length; i++) to[i] = keep * to[i] + scale * from[i];
    },
    { near: y },
  );
});

const filled = task(async (value: number) => {
  const vector = await alloc(Float64Array, PROBLEM.n);
  await parallelFor(0, vector.length, async (lo, hi) => void (await vector.write(lo, hi)).fill(value), {
    near: vector,
  });
  return vector;
});

export const spreadCg = task(async () => {
  const matrix = await shareMatrix();
  const [p, q, r, z] = [await filled(1), await filled(0), await filled(1), await filled(0)];
  let rho = PROBLEM.n;
  for (let step = 0; step < SPREAD_SETTLING_STEPS + SPREAD_COUNTED_STEPS; step++) {
    if (step === SPREAD_SETTLING_STEPS) meter.mark();
    await multiply(matrix, p, q);
    const alpha = rho / (await sharedDot(p, q));
    await blend(z, 1, p, alpha);
    await blend(r, 1, q, -alpha);
    const previous = rho;
    rho = await sharedDot(r, r);
    await blend(p, rho / previous, r, 1);
  }
  meter.mark();
  const serial = serialDirection(SPREAD_SETTLING_STEPS + SPREAD_COUNTED_STEPS);
  return { answer: await sharedDot(p, p), serial: dot(serial, serial), tolerance: 1e-8, rounds: SPREAD_COUNTED_STEPS };
});

function serialDirection(steps: number): Float64Array {
  const [p, q] = [new Float64Array(PROBLEM.n), new Float64Array(PROBLEM.n)];
  const solver = new Solver(PROBLEM.n);
  solver.begin(p);
  for (let step = 0; step < steps; step++) {
    multiplyRows(MATRIX, p, q);
    solver.step(p, q);
  }
  return p;
}
