// The programs of examples/, with their computing charged to the virtual clock. Each gives its answer and the serial one.
import { alloc, here, join, parallelFor, type SharedArray, spawn, task } from 'untied';
import { CLASSES, makeMatrix, multiplyRows, Solver, STEPS, serialCg } from '../../examples/kernels/cg.ts';
import { childCount, digest, hashChild, hashRoot, serialUts, TREES } from '../../examples/kernels/uts.ts';
import { spend } from './machine.ts';

type Vector = SharedArray<Float64Array>;

/** The programs call this where the part that is counted begins and ends. */
export const meter = { mark(): void {} };

const TREE = { ...TREES.T1, depth: 8 };
const TREE_SIZE = serialUts(TREE);
const UTS_MILLISECONDS_PER_NODE = 100;

const search = task(async (cost: number, depth: number, lo: number, hi: number, parent: number[]): Promise<number> => {
  if (hi - lo > 1) {
    const middle = (lo + hi) >> 1;
    const left = spawn(search, cost, depth, lo, middle, parent);
    return (await search(cost, depth, middle, hi, parent)) + (await join(left));
  }
  await spend(cost);
  hashChild(...parent, lo);
  const children = childCount(TREE, depth);
  return children === 0 ? 1 : 1 + (await search(cost, depth + 1, 0, children, [...digest]));
});

export const uts = task(async (nodes: number) => {
  hashRoot(TREE);
  const children = childCount(TREE, 0);
  meter.mark();
  const found = 1 + (await search((UTS_MILLISECONDS_PER_NODE * nodes) / TREE_SIZE, 1, 0, children, [...digest]));
  meter.mark();
  return { answer: found, serial: TREE_SIZE, rounds: 1 };
});

const WIDTH = 512;
const ROWS_PER_NODE = 32;
const ROW_MILLISECONDS = 0.1;
const SETTLING_SWEEPS = 6;
const COUNTED_SWEEPS = 4;

function relax(rows: Float64Array, next: Float64Array): void {
  for (let i = 0; i < next.length; i++) {
    const isBorder = (i + 1) % WIDTH < 2;
    next[i] = isBorder ? 1 : (rows[i] + rows[i + WIDTH - 1] + rows[i + WIDTH + 1] + rows[i + 2 * WIDTH]) / 4;
  }
}

const sweep = task(async (from: Vector, to: Vector, rows: number) => {
  await parallelFor(
    1,
    rows - 1,
    async (lo, hi) => {
      relax(await from.read((lo - 1) * WIDTH, (hi + 1) * WIDTH), await to.write(lo * WIDTH, hi * WIDTH));
      await spend((hi - lo) * ROW_MILLISECONDS);
    },
    { near: to.subarray(WIDTH, (rows - 1) * WIDTH) },
  );
});

const checksum = (values: Float64Array) => values.reduce((sum, value, index) => sum + value * (index % 7), 0);

export const laplace = task(async (nodes: number) => {
  const rows = nodes * ROWS_PER_NODE;
  const options = { pageSize: WIDTH * Float64Array.BYTES_PER_ELEMENT };
  const grids = [await alloc(Float64Array, rows * WIDTH, options), await alloc(Float64Array, rows * WIDTH, options)];
  for (let round = 0; round < SETTLING_SWEEPS + COUNTED_SWEEPS; round++) {
    if (round === SETTLING_SWEEPS) meter.mark();
    await sweep(grids[0], grids[1], rows);
    grids.reverse();
  }
  meter.mark();
  return { answer: checksum(await grids[0].read()), serial: checksum(serialLaplace(rows)), rounds: COUNTED_SWEEPS };
});

function serialLaplace(rows: number): Float64Array {
  const grids = [new Float64Array(rows * WIDTH), new Float64Array(rows * WIDTH)];
  for (let round = 0; round < SETTLING_SWEEPS + COUNTED_SWEEPS; round++) {
    relax(grids[0], grids[1].subarray(WIDTH, (rows - 1) * WIDTH));
    grids.reverse();
  }
  return grids[0];
}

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

export const cg = task(async () => {
  const matrix = { starts: await share('starts'), columns: await share('columns'), values: await share('values') };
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
