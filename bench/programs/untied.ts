import { alloc, everywhere, isMain, join, type Steps, share, sort, spawn, task } from 'untied';
import { cg, shareMatrix } from '../../examples/cg.ts';
import { cgLoops } from '../../examples/cg-loops.ts';
import { ep } from '../../examples/ep.ts';
import { fib } from '../../examples/fib.ts';
import { CLASSES, makeMatrix } from '../../examples/kernels/cg.ts';
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { TREES } from '../../examples/kernels/uts.ts';
import { laplace } from '../../examples/laplace.ts';
import { matmul } from '../../examples/matmul.ts';
import { queens } from '../../examples/nqueens.ts';
import { uts } from '../../examples/uts.ts';
import { serve, type Trials } from '../harness/serve.ts';
import { BRIEF_TRIALS } from './brief-objects.ts';
import * as inputs from './inputs.ts';
import { MOVING_TRIALS } from './untied-moving.ts';
import { ORDINARY_TRIALS } from './untied-ordinary.ts';
import { SMALL_TRIALS } from './untied-small.ts';

const generatorFib = task(function* (n: number): Steps<number> {
  if (n < 2) return n;
  const a = spawn(generatorFib, n - 1);
  const b = yield* generatorFib(n - 2);
  return (yield* join(a)) + b;
});

const fibWithNoSpawn = task(async (n: number): Promise<number> => {
  if (n < 2) return n;
  const a = fibWithNoSpawn(n - 1);
  const b = fibWithNoSpawn(n - 2);
  return (await a) + (await b);
});

const increment = task((value: number) => value + 1);

if (isMain) {
  const { checksum, GRID, SORTED } = inputs;
  const trials: Trials = {
    ...SMALL_TRIALS,
    ...ORDINARY_TRIALS,
    ...BRIEF_TRIALS,
    ...MOVING_TRIALS,
    fib: () => ({ run: (variant) => [fib, generatorFib, fibWithNoSpawn][variant](inputs.FIB) }),
    queens: () => ({ run: () => queens(inputs.QUEENS) }),
    T1: () => ({ run: () => uts(TREES.T1) }),
    T3: () => ({ run: () => uts(TREES.T3) }),
    ep: () => ({ run: async () => (await ep(2 ** inputs.EP_SCALE)).x }),
    async matmul() {
      const [a, b] = await Promise.all(inputs.matrices().map((matrix) => share(matrix)));
      return {
        run: () => matmul(a, b, inputs.TILES),
        async answer(product) {
          const sum = checksum(await product.toArray());
          await product.free();
          return sum;
        },
      };
    },
    async cg() {
      const matrix = await shareMatrix(makeMatrix(CLASSES.A));
      return { run: () => cg(CLASSES.A, matrix, false) };
    },
    async cgLoops() {
      const matrix = await shareMatrix(makeMatrix(CLASSES.A));
      return { run: () => cgLoops(CLASSES.A, matrix) };
    },
    async laplace() {
      const start = randomDoubles(GRID * GRID);
      const [from, to] = [await share(start), await share(start)];
      return {
        run: () => laplace(from, to, GRID, inputs.GRID_STEPS),
        answer: (grid) => grid.get(inputs.GRID_PROBE),
      };
    },
    async sort() {
      const input = randomDoubles(SORTED);
      const array = await alloc(Float64Array, SORTED);
      return {
        async reset() {
          const view = await array.write();
          view.set(input);
          array.close(view);
        },
        run: () => sort(array),
        answer: async () => checksum(await array.toArray()),
      };
    },
    batches: () => ({ run: () => inputs.inBatches(increment) }),
    trips: () => ({ run: () => inputs.oneByOne(increment) }),
  };
  await serve(trials, () => everywhere(increment, 0));
}
