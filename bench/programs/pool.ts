// The same work on a worker pool, cut up by hand. The variant says how finely. Run as `pool.ts POOL WORKLOAD`.
import { Piscina } from 'piscina';
import { Tinypool } from 'tinypool';
import { TILE_CELLS } from '../../examples/kernels/tiles.ts';
import { childCount, digest, hashChild, hashRoot, TREES, type Tree } from '../../examples/kernels/uts.ts';
import { serve } from '../harness/serve.ts';
import { checksum, EP_SCALE, FIB, inBatches, matrices, oneByOne, QUEENS, TILES } from './inputs.ts';

const [kind] = process.argv.splice(2, 1);
const options = { filename: new URL('pool-entry.js', import.meta.url).href, minThreads: 2, maxThreads: 2 };
const pool = kind === 'piscina' ? new Piscina(options) : new Tinypool(options);

async function sumOfJobs(name: string, jobs: unknown[]): Promise<number> {
  const results: number[] = await Promise.all(jobs.map((job) => pool.run(job, { name })));
  return results.reduce((sum, value) => sum + value, 0);
}

function fibJobs(n: number, levels: number): number[] {
  return levels === 0 ? [n] : [...fibJobs(n - 1, levels - 1), ...fibJobs(n - 2, levels - 1)];
}

function queensJobs(empty: number, left: number, right: number, levels: number): number[][] {
  if (levels === 0) return [[empty, left, right]];
  const safe = Array.from({ length: QUEENS }, (_, column) => 1 << column).filter(
    (bit) => bit & empty & ~(left | right),
  );
  return safe.flatMap((queen) => queensJobs(empty ^ queen, (left | queen) << 1, (right | queen) >> 1, levels - 1));
}

/** Expands the tree level by level until there are enough subtrees, and deals them out in 64 jobs. */
async function searchTree(tree: Tree, subtrees: number): Promise<number> {
  hashRoot(tree);
  let frontier = [[...digest]];
  let above = 0;
  let depth = 0;
  for (; frontier.length < subtrees && frontier.length > 0; depth++) {
    above += frontier.length;
    frontier = frontier.flatMap(([a, b, c, d, e]) => {
      digest.set([a, b, c, d, e]);
      return Array.from({ length: childCount(tree, depth) }, (_, child) => {
        hashChild(a, b, c, d, e, child);
        return [...digest];
      });
    });
  }
  const jobs = Array.from({ length: 64 }, (_, job) => ({
    tree,
    depth,
    roots: frontier.filter((_, i) => i % 64 === job),
  }));
  return above + (await sumOfJobs('subtrees', jobs));
}

function ranges(length: number, count: number): number[][] {
  return Array.from({ length: count }, (_, i) => [(length * i) / count, (length * (i + 1)) / count]);
}

function sharedDoubles(length: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(8 * length));
}

const increment = (value: number): Promise<number> => pool.run(value, { name: 'increment' });

await serve({
  fib: () => ({ run: (levels) => sumOfJobs('fib', fibJobs(FIB, levels)) }),
  queens: () => ({ run: (levels) => sumOfJobs('queens', queensJobs((1 << QUEENS) - 1, 0, 0, levels)) }),
  T1: () => ({ run: (subtrees) => searchTree(TREES.T1, subtrees) }),
  T3: () => ({ run: (subtrees) => searchTree(TREES.T3, subtrees) }),
  ep: () => ({ run: (count) => sumOfJobs('ep', ranges(2 ** EP_SCALE, count)) }),
  matmul() {
    const [a, b] = matrices().map((matrix) => {
      const shared = sharedDoubles(matrix.length);
      shared.set(matrix);
      return shared;
    });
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
  batches: () => ({ run: () => inBatches(increment) }),
  trips: () => ({ run: () => oneByOne(increment) }),
});
await pool.destroy();
