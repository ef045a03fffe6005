// NAS CG: an eigenvalue of a sparse matrix by conjugate gradients.
// Per step: work O(nonzeros), span O(n). The vector arithmetic is about a hundredth of the work, so it stays serial
// and a step has one parallel phase. Each node keeps its rows of the matrix; only p and q travel.
import { alloc, checkpoint, here, parallelFor, restore, run, type SharedArray, share, task, topology } from 'untied';
import { CLASSES, kernels, type Matrix, makeMatrix, type Problem, Solver, STEPS, serialCg } from './kernels/cg.ts';
import { choose, isProgram, readFlags, timed, verify } from './support/program.ts';

type Vector = SharedArray<Float64Array>;
export type SharedMatrix = { [Part in keyof Matrix]: SharedArray<Matrix[Part]> };

export async function shareMatrix({ starts, columns, values }: Matrix): Promise<SharedMatrix> {
  return { starts: await share(starts), columns: await share(columns), values: await share(values) };
}

/** q = A p. */
export const multiply = task(async ({ starts, columns, values }: SharedMatrix, p: Vector, q: Vector) => {
  await parallelFor(
    0,
    q.length,
    async (lo, hi) => {
      const rows = await starts.read(lo, hi + 1);
      const first = rows[0];
      const last = rows[hi - lo];
      const band = { starts: rows, columns: await columns.read(first, last), values: await values.read(first, last) };
      kernels.multiplyRows(band, await p.read(), await q.write(lo, hi));
    },
    { near: q },
  );
});

/** All that one iteration hands to the next. */
type Progress = { x: Vector; iteration: number; zeta: number };

/** With a folder, it goes on from the checkpoint there, and saves one after each iteration. */
export const cg = task(async (problem: Problem, matrix: SharedMatrix, showProgress: boolean, folder?: string) => {
  const { n, iterations, shift } = problem;
  const own = { layout: { node: here().node } };
  const room = await alloc(Float64Array, 3 * n, own);
  const vectors = await room.update();
  const solver = new Solver(n, vectors, kernels);
  const p = await alloc(Float64Array, n, own);
  const q = await alloc(Float64Array, n);
  const direction = await p.update();
  const saved = folder ? await restore<Progress>(folder) : undefined;
  if (saved !== undefined) {
    if (saved.x?.length !== n) throw new Error(`${folder} holds the checkpoint of another problem.`);
    console.log(`Resuming after iteration ${saved.iteration}`);
    vectors.set(await saved.x.toArray());
    await saved.x.free();
  }
  let zeta = saved?.zeta ?? 0;
  for (let iteration = (saved?.iteration ?? 0) + 1; iteration <= iterations; iteration++) {
    solver.begin(direction);
    for (let step = 0; step < STEPS; step++) {
      await multiply(matrix, p, q);
      const product = await q.read();
      solver.step(direction, product);
      q.close(product);
    }
    zeta = solver.finish(shift);
    if (folder) await checkpoint(folder, { x: room.subarray(0, n), iteration, zeta } satisfies Progress);
    if (showProgress) console.log(`iteration ${String(iteration).padStart(2)}/${iterations}  zeta ${zeta.toFixed(13)}`);
  }
  p.close(direction);
  room.close(vectors);
  for (const array of [p, q, room]) await array.free();
  return zeta;
});

/** Shared arrays are lost with a node, so a root that may start again makes its own. */
const resumable = task(async (problem: Problem, folder: string) => {
  return await cg(problem, await shareMatrix(makeMatrix(problem)), true, folder);
});

if (isProgram(import.meta.url)) {
  const flags = readFlags({ class: 'S', checkpoint: '' });
  const problem = choose('class', flags.class, CLASSES);
  const { nodes, workers } = topology();
  console.log(`NAS CG class ${flags.class} on ${nodes} x ${workers} (nodes x workers)`);
  const plain = makeMatrix(problem);
  const matrix = flags.checkpoint ? undefined : await shareMatrix(plain);
  console.log(`${problem.n} rows, ${plain.values.length} nonzeros`);
  const [zeta, seconds] = await timed(() =>
    matrix ? cg(problem, matrix, true) : run(resumable, [problem, flags.checkpoint], { retries: 3 }),
  );
  const [, serial] = await timed(() => serialCg(problem, plain));
  console.log(
    `${seconds.toFixed(2)} s, and ${serial.toFixed(2)} s as plain JavaScript: ${(serial / seconds).toFixed(2)}x`,
  );
  verify('zeta', zeta, problem.zeta, 1e-10);
}
