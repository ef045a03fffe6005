// The examples that move much data for their work. Each run gets a fresh input.
import { type SharedArray, share } from 'untied';
import { bfs, shareGraph } from '../../examples/bfs.ts';
import { cilksort } from '../../examples/cilksort.ts';
import { fft } from '../../examples/fft.ts';
import { sparseMatrix } from '../../examples/kernels/blocks.ts';
import { randomGraph } from '../../examples/kernels/graph.ts';
import { lu } from '../../examples/lu.ts';
import { radixSort } from '../../examples/radix-sort.ts';
import { cellsOf, shareBlocks, sparseLu } from '../../examples/sparse-lu.ts';
import type { Trial, Trials } from '../harness/serve.ts';
import * as inputs from './inputs.ts';

const { checksum, GRAPH, SPARSE_BLOCKS } = inputs;
const RADIX_BLOCK = 131_072;

type Numbers = Float64Array | Uint32Array | Int32Array;

async function consume(array: SharedArray<Numbers>): Promise<number> {
  const sum = checksum(await array.toArray());
  await array.free();
  return sum;
}

/** `work` changes the array, or gives another. */
function onCopyOf<E extends Numbers>(input: E, work: (array: SharedArray<E>) => Promise<unknown>): Trial {
  let array: SharedArray<E>;
  return {
    async reset() {
      array = await share(input);
    },
    run: () => work(array),
    answer: (result) => consume((result ?? array) as SharedArray<E>),
  };
}

export const MOVING_TRIALS: Trials = {
  cilksort: () => onCopyOf(inputs.randomKeys(), (keys) => cilksort(keys)),
  radixSort: () => onCopyOf(inputs.randomIntegers(), (keys) => radixSort(keys, RADIX_BLOCK)),
  fft: () => onCopyOf(inputs.randomSignal(), (signal) => fft(signal, inputs.FFT_SIDE)),
  lu: () => onCopyOf(inputs.dominantMatrix(), (a) => lu(a, inputs.TILES)),
  sparseLu() {
    const input = sparseMatrix(SPARSE_BLOCKS);
    let blocks: Awaited<ReturnType<typeof shareBlocks>>;
    return {
      async reset() {
        blocks = await shareBlocks(input);
      },
      run: () => sparseLu(blocks),
      async answer(factors: typeof blocks) {
        const sum = checksum(await cellsOf(factors));
        for (const block of factors.flat()) await block?.free();
        return sum;
      },
    };
  },
  async bfs() {
    const graph = await shareGraph(randomGraph(...GRAPH));
    return { run: () => bfs(graph), answer: consume };
  },
};
