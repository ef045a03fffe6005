// The floors for two nodes: each workload on two processes by hand. Both have the whole input before the clock starts.
import { CLASSES, makeMatrix, multiplyRows, Solver, STEPS } from '../../examples/kernels/cg.ts';
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { relax as relaxRows } from '../../examples/laplace.ts';
import { serve, type Trial } from '../harness/serve.ts';
import { bandOf, cgInHalves } from './cg-halves.ts';
import * as inputs from './inputs.ts';
import { relax } from './kernels.ts';
import { checksumOfHalves, movingFloors } from './moving-floors.ts';
import { tiles } from './pool-jobs.ts';
import { SocketPair } from './socket-pair.ts';

const { GRID, TILES } = inputs;
const { n, iterations, shift } = CLASSES.A;

const pair = await SocketPair.open(process.argv[3]);
const other = 1 - pair.rank;

function cg(): Trial<number> {
  const band = bandOf(makeMatrix(CLASSES.A), ...pair.half(0, n));
  const [p, q] = [new Float64Array(n), new Float64Array(n)];
  const [own, upper] = [pair.rank, 1].map((rank) => q.subarray(...pair.half(0, n, rank)));
  return {
    run() {
      const solver = pair.rank === 0 ? new Solver(n) : undefined;
      let zeta = 0;
      for (let iteration = 0; iteration < iterations; iteration++) {
        solver?.begin(p);
        for (let step = 0; step < STEPS; step++) {
          pair.pass(0, p);
          multiplyRows(band, p, own);
          pair.pass(1, upper);
          solver?.step(p, q);
        }
        zeta = solver?.finish(shift) ?? 0;
      }
      return zeta;
    },
  };
}

function cgLoops(): Trial<number> {
  const matrix = makeMatrix(CLASSES.A);
  const vectors = Array.from({ length: 5 }, () => new Float64Array(n));
  const [own, others] = [pair.rank, other].map((rank) => vectors[0].subarray(...pair.half(0, n, rank)));
  return { run: () => cgInHalves(pair, matrix, vectors, () => pair.exchange(own, others)) };
}

function laplace(): Trial<number> {
  let from = randomDoubles(GRID * GRID);
  let to = from.slice();
  const [lo, hi] = pair.half(1, GRID - 1);
  const [edge, halo] = pair.rank === 0 ? [hi - 1, hi] : [lo, lo - 1];
  const row = (index: number) => to.subarray(index * GRID, (index + 1) * GRID);
  return {
    run() {
      for (let step = 0; step < inputs.GRID_STEPS; step++) {
        relaxRows(from.subarray((lo - 1) * GRID), to.subarray(lo * GRID, hi * GRID), GRID);
        pair.exchange(row(edge), row(halo));
        [from, to] = [to, from];
      }
      return from[inputs.GRID_PROBE];
    },
  };
}

function matmul(): Trial<Float64Array> {
  const [a, b] = inputs.matrices();
  return {
    run() {
      const c = new Float64Array(a.length);
      const [lo, hi] = pair.half(0, TILES * TILES);
      tiles({ a, b, c, lo, hi });
      return c;
    },
    answer: (c) => checksumOfHalves(pair, c),
  };
}

// biome-ignore lint/suspicious/noExplicitAny: each trial has its own kind of result
const TRIALS: Record<string, () => Trial<any>> = {
  cg,
  cgLoops,
  laplace,
  matmul,
  ...movingFloors(pair),
  ...inputs.shortLoops((length, steps) => () => {
    const half = new Float64Array(length / 2);
    return {
      run() {
        for (let step = 0; step < steps; step++) {
          relax(half);
          pair.swap(step);
        }
        return half[0];
      },
    };
  }),
  /** The partner streams bytes that it has just made, into memory that was never touched. */
  stream() {
    let values: Float64Array;
    return {
      reset() {
        values = new Float64Array(inputs.BULK);
        if (pair.rank === 1) values.fill(1);
        pair.swap(0);
      },
      run() {
        pair.pass(1, values);
        return values[inputs.BULK - 1];
      },
    };
  },
};

const name = process.argv[2];
const trial = TRIALS[name]();
while (pair.rank === 1) {
  pair.swap(0);
  trial.reset?.();
  pair.swap(0);
  const result = trial.run(0);
  pair.swap(0);
  trial.answer?.(result);
}
const led: Trial = {
  ...trial,
  reset() {
    pair.swap(0);
    trial.reset?.();
  },
  run() {
    pair.swap(0);
    const result = trial.run(0);
    pair.swap(0);
    return result;
  },
};
await serve({ [name]: () => led });
