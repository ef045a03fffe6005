// The same work on a worker pool, cut up by hand. The variant says how finely. Run as `pool.ts POOL WORKLOAD`.
import { Piscina } from 'piscina';
import { Tinypool } from 'tinypool';
import { testImage } from '../../examples/kernels/blur.ts';
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { TILE_CELLS } from '../../examples/kernels/tiles.ts';
import { TREES, type Tree } from '../../examples/kernels/uts.ts';
import { serve, type Trials } from '../harness/serve.ts';
import { fibJobs, queensJobs, ranges, treeJobs } from './cuts.ts';
import {
  checksum,
  EP_SCALE,
  FIB,
  GRID,
  GRID_PROBE,
  GRID_STEPS,
  IMAGE_WIDTH,
  inBatches,
  inShared,
  matrices,
  OBJECTS,
  oneByOne,
  sharedDoubles,
  TILES,
} from './inputs.ts';
import { makeTiles, range, sumOf, sumOfCorners, sumOfEnds } from './kernels.ts';

const [kind] = process.argv.splice(2, 1);
const options = { filename: new URL('pool-entry.js', import.meta.url).href, minThreads: 2, maxThreads: 2 };
let pool!: Piscina | Tinypool;

async function sumOfJobs(name: string, jobs: unknown[]): Promise<number> {
  const results: number[] = await Promise.all(jobs.map((job) => pool.run(job, { name })));
  return results.reduce((sum, value) => sum + value, 0);
}

async function searchTree(tree: Tree, subtrees: number): Promise<number> {
  const { above, jobs } = treeJobs(tree, subtrees);
  return above + (await sumOfJobs('subtrees', jobs));
}

const increment = (value: number): Promise<number> => pool.run(value, { name: 'increment' });

function start(): Promise<number> {
  pool = kind === 'piscina' ? new Piscina(options) : new Tinypool(options);
  return sumOfJobs('increment', [0, 1]);
}

const trials: Trials = {
  fib: () => ({ run: (levels) => sumOfJobs('fib', fibJobs(FIB, levels)) }),
  queens: () => ({ run: (levels) => sumOfJobs('queens', queensJobs(levels)) }),
  T1: () => ({ run: (subtrees) => searchTree(TREES.T1, subtrees) }),
  T3: () => ({ run: (subtrees) => searchTree(TREES.T3, subtrees) }),
  ep: () => ({ run: (count) => sumOfJobs('ep', ranges(2 ** EP_SCALE, count)) }),
  matmul() {
    const [a, b] = matrices().map(inShared);
    return {
      async run(count) {
        const c = sharedDoubles(TILES * TILES * TILE_CELLS);
        await sumOfJobs(
          'tiles',
          ranges(TILES * TILES, count).map(([lo, hi]) => ({ a, b, c, lo, hi })),
        );
        return c;
      },
      answer: checksum,
    };
  },
  laplace() {
    const start = randomDoubles(GRID * GRID);
    const grids = [inShared(start), inShared(start)];
    return {
      async run(count) {
        let [from, to] = grids;
        for (let step = 0; step < GRID_STEPS; step++) {
          await sumOfJobs(
            'rows',
            ranges(GRID - 2, count).map(([lo, hi]) => ({ from, to, lo: lo + 1, hi: hi + 1 })),
          );
          [from, to] = [to, from];
        }
        return from;
      },
      answer: (grid) => grid[GRID_PROBE],
    };
  },
  blur() {
    const image = testImage(IMAGE_WIDTH);
    return {
      async run(count) {
        const [from, to] = [0, 1].map(() => new Uint8Array(new SharedArrayBuffer(image.length)));
        from.set(image);
        await sumOfJobs(
          'blur',
          ranges(IMAGE_WIDTH, count).map(([lo, hi]) => ({ from, to, lo, hi })),
        );
        return to.slice();
      },
      answer: checksum,
    };
  },
  syntaxTrees: () => ({
    run: () => Promise.all(range(0, OBJECTS.syntaxTrees).map((seed) => pool.run(seed, { name: 'syntaxTree' }))),
    answer: sumOfEnds,
  }),
  tiles: () => ({
    run: () => Promise.all(range(0, OBJECTS.tiles).map((seed) => pool.run(seed, { name: 'tile' }))),
    answer: sumOfCorners,
  }),
  givenTiles() {
    const tiles = makeTiles();
    return { run: () => Promise.all(tiles.map((pixels) => pool.run(pixels, { name: 'brightness' }))), answer: sumOf };
  },
  batches: () => ({ run: () => inBatches(increment) }),
  trips: () => ({ run: () => oneByOne(increment) }),
};

await serve(trials, start);
await pool.destroy();
