// The floor of each workload: its kernel on two threads by hand. Where the work is on objects, each thread makes its own.

import { CLASSES, type Matrix, makeMatrix, multiplyRows, Solver, STEPS } from '../../examples/kernels/cg.ts';
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { TILE_CELLS } from '../../examples/kernels/tiles.ts';
import { TREES, type Tree } from '../../examples/kernels/uts.ts';
import { relax as relaxRows } from '../../examples/laplace.ts';
import { BRIEF_FLOORS } from './brief-objects.ts';
import { bandOf, cgInHalves } from './cg-halves.ts';
import { fibJobs, queensJobs, ranges, treeJobs } from './cuts.ts';
import * as inputs from './inputs.ts';
import * as kernels from './kernels.ts';
import { ORDINARY_FLOORS } from './ordinary.ts';
import type { Pair } from './pair.ts';
import { makePoints, spread } from './points.ts';
import * as jobs from './pool-jobs.ts';

const { checksum, GRID, inShared, OBJECTS, sharedDoubles, SORTED, TILES } = inputs;

// biome-ignore lint/suspicious/noExplicitAny: each floor has its own data and result
export interface Floor<Data = any, Result = any> {
  /** On the first thread. What it gives is posted to the second. */
  prepare?(): Data;
  /** On the first thread, and not timed. */
  reset?(data: Data): void;
  /** On both. The result of the first counts. */
  work(pair: Pair, data: Data): Result;
  answer?(result: Result): number;
}

const { n, iterations, shift } = CLASSES.A;

function searching(tree: Tree, subtrees: number): Floor {
  return {
    work(pair) {
      const cut = treeJobs(tree, subtrees);
      return cut.above + pair.sumOfJobs(cut.jobs, jobs.subtrees);
    },
  };
}

function cgData(): { matrix: Matrix; vectors: Float64Array[] } {
  const { starts, columns, values } = makeMatrix(CLASSES.A);
  const matrix = { starts: inShared(starts), columns: inShared(columns), values: inShared(values) };
  return { matrix, vectors: Array.from({ length: 5 }, () => sharedDoubles(n)) };
}

function cg(pair: Pair, { matrix, vectors: [p, q] }: ReturnType<typeof cgData>): number {
  const [lo, hi] = pair.half(0, n);
  const band = bandOf(matrix, lo, hi);
  const solver = pair.rank === 0 ? new Solver(n) : undefined;
  let zeta = 0;
  for (let iteration = 0; iteration < iterations; iteration++) {
    solver?.begin(p);
    for (let step = 0; step < STEPS; step++) {
      pair.meet();
      multiplyRows(band, p, q.subarray(lo, hi));
      pair.meet();
      solver?.step(p, q);
    }
    zeta = solver?.finish(shift) ?? 0;
  }
  return zeta;
}

function laplace(pair: Pair, [from, to]: Float64Array[]): Float64Array {
  const [lo, hi] = pair.half(1, GRID - 1);
  for (let step = 0; step < inputs.GRID_STEPS; step++) {
    relaxRows(from.subarray((lo - 1) * GRID), to.subarray(lo * GRID, hi * GRID), GRID);
    pair.meet();
    [from, to] = [to, from];
  }
  return from;
}

/** Each sorts a half. Then the first merges the lower half of the result from below, and the second the upper from above. */
function sort(pair: Pair, [, values, merged]: Float64Array[]): Float64Array {
  const half = SORTED / 2;
  values.subarray(...pair.half(0, SORTED)).sort();
  pair.meet();
  if (pair.rank === 0) {
    for (let i = 0, j = half, at = 0; at < half; at++) merged[at] = values[i] <= values[j] ? values[i++] : values[j++];
  } else {
    for (let i = half - 1, j = SORTED - 1, at = j; at >= half; at--)
      merged[at] = values[i] > values[j] ? values[i--] : values[j--];
  }
  return merged;
}

function mergeSort(pair: Pair, { list, upper }: { list: number[]; upper: Float64Array }): number[] {
  const sorted = kernels.sortList(list.slice(...pair.half(0, list.length)));
  if (pair.rank === 1) upper.set(sorted);
  pair.meet();
  return pair.rank === 0 ? kernels.mergeLists(sorted, Array.from(upper)) : [];
}

export const FLOORS: Record<string, Floor> = {
  ...ORDINARY_FLOORS,
  ...BRIEF_FLOORS,
  fib: { work: (pair) => pair.sumOfJobs(fibJobs(inputs.FIB, 7), jobs.fib) },
  queens: { work: (pair) => pair.sumOfJobs(queensJobs(2), jobs.queens) },
  T1: searching(TREES.T1, 2000),
  T3: searching(TREES.T3, 2400),
  ep: { work: (pair) => pair.sumOfJobs(ranges(2 ** inputs.EP_SCALE, 128), jobs.ep) },
  matmul: {
    prepare: () => [...inputs.matrices().map(inShared), sharedDoubles(TILES * TILES * TILE_CELLS)],
    reset: ([, , c]) => c.fill(0),
    work(pair, [a, b, c]) {
      pair.sumOfJobs(ranges(TILES * TILES, TILES * TILES), ([lo, hi]) => jobs.tiles({ a, b, c, lo, hi }));
      return c;
    },
    answer: checksum,
  },
  cg: { prepare: cgData, work: cg },
  cgLoops: {
    prepare: cgData,
    work: (pair, { matrix, vectors }) => cgInHalves(pair, matrix, vectors, () => pair.meet()),
  },
  laplace: {
    prepare: () => [0, 1].map(() => inShared(randomDoubles(GRID * GRID))),
    work: laplace,
    answer: (grid) => grid[inputs.GRID_PROBE],
  },
  sort: {
    prepare: () => [inShared(randomDoubles(SORTED)), sharedDoubles(SORTED), sharedDoubles(SORTED)],
    reset: ([input, values]) => values.set(input),
    work: sort,
    answer: checksum,
  },
  ...inputs.shortLoops(
    (length, steps): Floor<Float64Array> => ({
      prepare: () => sharedDoubles(length),
      work(pair, cells) {
        const half = cells.subarray(...pair.half(0, length));
        for (let step = 0; step < steps; step++) {
          kernels.relax(half);
          pair.meet();
        }
        return cells[length - 1];
      },
    }),
  ),
  ...inputs.flatSpawns(
    (children, milliseconds): Floor => ({
      work: (pair) => pair.sumOfJobs(Array(children).fill(milliseconds), kernels.keepBusy),
    }),
  ),
  captured: {
    work(pair) {
      const points = makePoints(...pair.half(0, OBJECTS.captured));
      let total = 0;
      for (let pass = 0; pass < OBJECTS.passes; pass++) total += pair.sum(spread(points, 0, points.length));
      return total;
    },
  },
  divided: {
    work: (pair) => pair.sum(kernels.countByHalves(makePoints(...pair.half(0, OBJECTS.divided)), 0, 1)),
  },
  tree: { work: (pair) => 1 + pair.sum(kernels.sizeOf(kernels.growTree(OBJECTS.treeDepth - 1))) },
  records: {
    work: (pair) => pair.sum(kernels.range(...pair.half(0, OBJECTS.records)).map(kernels.scoreRecord).length),
  },
  mergeSort: {
    prepare: () => ({ list: inputs.randomList(), upper: sharedDoubles(OBJECTS.listed / 2) }),
    work: mergeSort,
    answer: checksum,
  },
};
