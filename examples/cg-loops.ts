// NAS CG as it is usually written: the dot products and vector updates are parallel loops too, four loops a step.
// Per step: work O(nonzeros), span O(sqrt n) with the default grain.
import { alloc, parallelFor, parallelReduce, type SharedArray, task } from 'untied';
import { multiply, type SharedMatrix, shareMatrix } from './cg.ts';
import { CLASSES, kernels, makeMatrix, type Problem, STEPS } from './kernels/cg.ts';
import { choose, isProgram, readFlags, verify } from './support/program.ts';

type Vector = SharedArray<Float64Array>;

const { advance, dot, reduceResidual, restart } = kernels;
const add = (a: number, b: number): number => a + b;

const product = task((a: Vector, b: Vector) =>
  parallelReduce(0, a.length, 0, async (lo, hi) => dot(await a.read(lo, hi), await b.read(lo, hi)), add, { near: a }),
);

export const cgLoops = task(async ({ n, iterations, shift }: Problem, matrix: SharedMatrix) => {
  const z = await alloc(Float64Array, n);
  const r = await alloc(Float64Array, n);
  const p = await alloc(Float64Array, n);
  const q = await alloc(Float64Array, n);
  const x = await alloc(Float64Array, n);
  const options = { near: q };
  await parallelFor(0, n, async (lo, hi) => (await z.write(lo, hi)).fill(1), options);
  let zeta = 0;
  for (let iteration = 0; iteration < iterations; iteration++) {
    const norm = iteration === 0 ? 1 : Math.sqrt(await product(z, z));
    let rho = await parallelReduce(
      0,
      n,
      0,
      async (lo, hi) =>
        restart(await z.update(lo, hi), norm, await x.write(lo, hi), await r.write(lo, hi), await p.write(lo, hi)),
      add,
      options,
    );
    for (let step = 0; step < STEPS; step++) {
      await multiply(matrix, p, q);
      const alpha = rho / (await product(p, q));
      const next = await parallelReduce(
        0,
        n,
        0,
        async (lo, hi) => reduceResidual(await r.update(lo, hi), await q.read(lo, hi), alpha),
        add,
        options,
      );
      const beta = next / rho;
      await parallelFor(
        0,
        n,
        async (lo, hi) => advance(await z.update(lo, hi), await p.update(lo, hi), await r.read(lo, hi), alpha, beta),
        options,
      );
      rho = next;
    }
    zeta = shift + 1 / (await product(x, z));
  }
  for (const vector of [z, r, p, q, x]) await vector.free();
  return zeta;
});

if (isProgram(import.meta.url)) {
  const problem = choose('class', readFlags({ class: 'S' }).class, CLASSES);
  verify('zeta', await cgLoops(problem, await shareMatrix(makeMatrix(problem))), problem.zeta, 1e-10);
}
