// Plain serial JavaScript: the baseline.
import { sumPairs } from '../../examples/ep.ts';
import { CLASSES, makeMatrix, serialCg } from '../../examples/kernels/cg.ts';
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { serialUts, TREES } from '../../examples/kernels/uts.ts';
import { serialLaplace } from '../../examples/laplace.ts';
import { serialMatmul } from '../../examples/matmul.ts';
import { serve } from '../harness/serve.ts';
import { checksum, EP_SCALE, FIB, GRID, GRID_STEPS, matrices, QUEENS, SORTED, TILES } from './inputs.ts';
import { plainFib, plainQueens, twinFib } from './recursions.ts';

await serve({
  fib: () => ({ run: (variant) => [plainFib, twinFib][variant](FIB) }),
  queens: () => ({ run: () => plainQueens((1 << QUEENS) - 1, 0, 0) }),
  T1: () => ({ run: () => serialUts(TREES.T1) }),
  T3: () => ({ run: () => serialUts(TREES.T3) }),
  ep: () => ({ run: () => sumPairs(0, 2 ** EP_SCALE).x }),
  matmul() {
    const [a, b] = matrices();
    return { run: () => serialMatmul(a, b, TILES), answer: checksum };
  },
  cg() {
    const matrix = makeMatrix(CLASSES.A);
    return { run: () => serialCg(CLASSES.A, matrix) };
  },
  laplace() {
    const from = randomDoubles(GRID * GRID);
    const to = from.slice();
    return { run: () => serialLaplace(from, to, GRID, GRID_STEPS), answer: (grid) => grid[GRID * (GRID / 2) + 7] };
  },
  sort() {
    const input = randomDoubles(SORTED);
    const values = input.slice();
    return { reset: () => values.set(input), run: () => values.sort(), answer: checksum };
  },
});
