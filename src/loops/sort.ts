// A merge sort that only ever views a few chunks, so that the array may be far larger than the cache.
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { type Definition, Lifted } from '../coroutine/definition.ts';
import type { Records } from '../data/records.ts';
import { sortRowSteps } from '../data/sort-rows.ts';
import { alloc } from '../dsm/api.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import type { SharedArray } from '../dsm/types.ts';
import { internalTask } from '../modules/registry.ts';
import { startTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { defaultGrain } from './loop.ts';
import { isBefore, type Keys, LARGEST_CHUNK, merge, sortChunk } from './sort-kernels.ts';
import { startLoop } from './start.ts';

type Shared = SharedArray<Keys>;
/** Runs of `run` keys in `from` are sorted already. Every run and every leaf is made of whole chunks. */
type Pass = [from: Shared, to: Shared, chunk: number, run: number];

const SMALLEST_CHUNK = 256;
/** A worker has a few leaves under way, each with three views. */
const CHUNKS_PER_WORKER = 32;

function* sortChunks([from, to, chunk]: Pass, lo: number, hi: number): Steps<void> {
  const inPlace = from === to;
  for (let start = lo; start < hi; start += chunk) {
    const end = Math.min(start + chunk, hi);
    const input = yield* inPlace ? from.update(start, end) : from.read(start, end);
    const output = inPlace ? input : yield* to.write(start, end);
    sortChunk(input, output);
    from.close(input);
    if (!inPlace) to.close(output);
  }
}

/** How many of the least `count` keys of two sorted runs come from `a`. */
function* countFromFirst(a: Shared, b: Shared, count: number): Steps<number> {
  let least = Math.max(0, count - b.length);
  let most = Math.min(count, a.length);
  while (least < most) {
    const i = Math.floor((least + most) / 2);
    if (isBefore(yield* b.get(count - i - 1), yield* a.get(i))) most = i;
    else least = i + 1;
  }
  return least;
}

/** Writes the keys from `lo` to `hi` of the runs that are twice as long. */
function* mergeChunks([from, to, chunk, run]: Pass, lo: number, hi: number): Steps<void> {
  let i = 0;
  for (let start = lo; start < hi; start += chunk) {
    const done = start % (2 * run);
    const middle = Math.min(start - done + run, from.length);
    const a = from.subarray(start - done, middle);
    const b = from.subarray(middle, Math.min(middle + run, from.length));
    if (start === lo || done === 0) i = yield* countFromFirst(a, b, done);
    const left = yield* a.read(i, Math.min(i + chunk, a.length));
    const right = yield* b.read(done - i, Math.min(done - i + chunk, b.length));
    const output = yield* to.write(start, Math.min(start + chunk, hi));
    i += merge(left, right, output);
    a.close(left);
    b.close(right);
    to.close(output);
  }
}

function runPass(definition: Definition, pass: Pass): Future<unknown> {
  const [, to, chunk] = pass;
  const { nodes, workers } = currentThread().settings;
  const hi = to.length;
  const grain = chunk * defaultGrain(Math.ceil(hi / chunk), nodes * workers);
  const body = new Lifted(definition, pass, ['from', 'to', 'chunk', 'run']);
  return startLoop({ caller: 'sort', lo: 0, hi, grain, body, gather: 'nothing', combine: undefined }, { near: to });
}

/** How many elements of that size a leaf of the runtime's own may view at once. */
export function chunkFor(keyBytes: number): number {
  const { nodes, workers, cacheBytes } = currentThread().settings;
  if (nodes === 1 || cacheBytes === undefined) return LARGEST_CHUNK;
  const fitting = Math.floor(cacheBytes / (workers * CHUNKS_PER_WORKER * keyBytes));
  return Math.max(SMALLEST_CHUNK, Math.min(LARGEST_CHUNK, fitting));
}

function* sortArray(array: Shared): Steps<void> {
  const type = elementTypeOf(array) as Float64ArrayConstructor;
  const chunk = chunkFor(type.BYTES_PER_ELEMENT);
  if (array.length <= chunk) return yield* sortChunks([array, array, chunk, 1], 0, array.length);
  const runs: number[] = [];
  for (let run = chunk; run < array.length; run *= 2) runs.push(run);
  const spare = yield* alloc(type, array.length, { layout: { like: array } });
  try {
    // The passes go back and forth, and the last must end in the array.
    let [from, to] = runs.length % 2 === 0 ? [array, spare] : [spare, array];
    yield* runPass(SORT_CHUNKS, [array, from, chunk, 1]);
    for (const run of runs) {
      yield* runPass(MERGE_CHUNKS, [from, to, chunk, run]);
      [from, to] = [to, from];
    }
  } finally {
    yield* spare.free();
  }
}

const SORT = internalTask('loops.sort', { name: 'sort', kind: 'generator', native: sortArray });
const SORT_CHUNKS = internalTask('loops.sortChunks', { name: 'sort', kind: 'generator', native: sortChunks });
const MERGE_CHUNKS = internalTask('loops.mergeChunks', { name: 'sort', kind: 'generator', native: mergeChunks });

const SORT_ROWS = internalTask('loops.sortRows', { name: 'sort', kind: 'generator', native: sortRowSteps });

export function startSort(array: Shared): Future<unknown> {
  return startTask(SORT, [array]);
}

export function startSortOfRows(rows: Records, field: string): Future<unknown> {
  return startTask(SORT_ROWS, [rows, field]);
}
