// Plain serial JavaScript: the baseline.

import { sumPairs } from '../../examples/ep.ts';
import { CLASSES, makeMatrix, serialCg } from '../../examples/kernels/cg.ts';
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { serialUts, TREES } from '../../examples/kernels/uts.ts';
import { serialLaplace } from '../../examples/laplace.ts';
import { serialMatmul } from '../../examples/matmul.ts';
import { serve, type Trial } from '../harness/serve.ts';
import { BRIEF_SERIAL } from './brief-objects.ts';
import {
  checksum,
  EP_SCALE,
  FIB,
  flatSpawns,
  GRID,
  GRID_PROBE,
  GRID_STEPS,
  matrices,
  OBJECTS,
  QUEENS,
  randomList,
  SORTED,
  shortLoops,
  TILES,
} from './inputs.ts';
import * as kernels from './kernels.ts';
import { SERIAL_TRIALS } from './ordinary.ts';
import { makePoints, spread } from './points.ts';
import { plainFib, plainQueens, twinFib } from './recursions.ts';

function cg(): Trial {
  const matrix = makeMatrix(CLASSES.A);
  return { run: () => serialCg(CLASSES.A, matrix) };
}

await serve({
  ...SERIAL_TRIALS,
  ...BRIEF_SERIAL,
  fib: () => ({ run: (variant) => [plainFib, twinFib][variant](FIB) }),
  queens: () => ({ run: () => plainQueens((1 << QUEENS) - 1, 0, 0) }),
  T1: () => ({ run: () => serialUts(TREES.T1) }),
  T3: () => ({ run: () => serialUts(TREES.T3) }),
  ep: () => ({ run: () => sumPairs(0, 2 ** EP_SCALE).x }),
  matmul() {
    const [a, b] = matrices();
    return { run: () => serialMatmul(a, b, TILES), answer: checksum };
  },
  cg,
  cgLoops: cg,
  laplace() {
    const from = randomDoubles(GRID * GRID);
    const to = from.slice();
    return { run: () => serialLaplace(from, to, GRID, GRID_STEPS), answer: (grid) => grid[GRID_PROBE] };
  },
  sort() {
    const input = randomDoubles(SORTED);
    const values = input.slice();
    return { reset: () => values.set(input), run: () => values.sort(), answer: checksum };
  },
  ...shortLoops((length, steps) => () => {
    const cells = new Float64Array(length);
    return {
      run() {
        for (let step = 0; step < steps; step++) kernels.relax(cells);
        return cells[length - 1];
      },
    };
  }),
  ...flatSpawns((children, milliseconds) => () => ({
    run: () => Array(children).fill(milliseconds).map(kernels.keepBusy).length,
  })),
  captured: () => ({
    run() {
      const points = makePoints(0, OBJECTS.captured);
      let total = 0;
      for (let pass = 0; pass < OBJECTS.passes; pass++) total += spread(points, 0, points.length);
      return total;
    },
  }),
  divided: () => ({ run: () => kernels.countByHalves(makePoints(0, OBJECTS.divided), 0, 1) }),
  tree: () => ({ run: () => kernels.sizeOf(kernels.growTree(OBJECTS.treeDepth)) }),
  records: () => ({ run: () => kernels.range(0, OBJECTS.records).map(kernels.scoreRecord).length }),
  mergeSort() {
    const list = randomList();
    return { run: () => kernels.sortList(list), answer: checksum };
  },
});
