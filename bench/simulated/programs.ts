// UTS and Laplace, with their computing charged to the virtual clock. Each gives its answer and the serial one.
import { alloc, join, parallelFor, type SharedArray, spawn, task } from 'untied';
import { childCount, digest, hashChild, hashRoot, serialUts, TREES } from '../../examples/kernels/uts.ts';
import { meter, spend } from './machine.ts';

type Vector = SharedArray<Float64Array>;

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
