import { type Future, fulfilled, rejected } from '../base/future.ts';
import type { Op, Result, Steps, Task } from '../base/op.ts';
import { definitionOf } from '../coroutine/definition.ts';
import { Records } from '../data/records.ts';
import { checkSortOfRows } from '../data/sort-rows.ts';
import type { Shape, SharedRecords } from '../data/types.ts';
import type { Elements, SharedArray } from '../dsm/types.ts';
import { refuseWhileLoading } from '../modules/loading.ts';
import { currentThread } from '../thread/thread.ts';
import { checkSharedArray, combineFrom } from './arguments.ts';
import { addCallForm, callFor, callMap, callReduce } from './call-forms.ts';
import { startEverywhere } from './everywhere.ts';
import { planFor, planMap, planReduce, startPlan } from './plans.ts';
import { startScan } from './scan.ts';
import { startSort, startSortOfRows } from './sort.ts';

export { parallelStream } from './stream.ts';

export interface LoopOptions {
  /** Most iterations in one call of the body. Calls begin at `lo` plus its multiples. Default: chosen by the runtime. */
  grain?: number;
  /** Run each range at the node that owns the matching share of this array or these records, unless another node is idle. */
  near?: SharedArray<Elements> | Pick<SharedRecords<Shape>, 'columns'>;
  /** Most calls of the body under way at once, over all workers. Default: enough to hide waits, and bounded. */
  concurrency?: number;
}

/**
 * Calls the body, in parallel, on ranges that together cover `lo` to `hi`. If one call throws, the others are cancelled.
 * The body may be a function literal that reads the locals around it. They travel by value.
 *
 * @example
 * await parallelFor(0, array.length, async (lo, hi) => (await array.write(lo, hi)).fill(1));
 * @throws TypeError if the body changes a captured value that is not shared memory.
 */
export function parallelFor(
  lo: number,
  hi: number,
  body: (lo: number, hi: number) => unknown,
  options?: LoopOptions,
): Op<void> {
  return attempt(() => startPlan(planFor(lo, hi, body, options)));
}

/**
 * Combines `identity` and the results of the body, left to right. `combine` need only be associative. The result is
 * the same to the bit for every schedule, worker and node count.
 *
 * @example
 * const sum = await parallelReduce(0, n, 0, async (lo, hi) => sumOf(await array.read(lo, hi)), (a, b) => a + b);
 */
export function parallelReduce<T>(
  lo: number,
  hi: number,
  identity: T,
  body: (lo: number, hi: number) => T | Promise<T> | Steps<T>,
  combine: (left: T, right: T) => T,
  options?: LoopOptions,
): Op<T> {
  return attempt(() => startPlan(planReduce(lo, hi, identity, body, combine, options)));
}

/**
 * Calls the body on each item, in parallel, and gives the results in order. A worker is sent only the items that it runs.
 *
 * @example
 * const texts = await parallelMap(paths, (path) => readFile(path, 'utf8'));
 */
export function parallelMap<I, R>(
  items: Iterable<I>,
  body: (item: I, index: number) => R,
  options?: Pick<LoopOptions, 'grain' | 'concurrency'>,
): Op<Result<R>[]> {
  return attempt(() => startPlan(planMap(items, body, options)));
}

addCallForm(parallelFor, callFor);
addCallForm(parallelReduce, callReduce);
addCallForm(parallelMap, callMap);

/** In place and inclusive. Default: sums. `combine` need only be associative, and the bits never depend on the schedule. */
export function scan<E extends Elements>(
  array: SharedArray<E>,
  combine?: (left: E[number], right: E[number]) => E[number],
): Op<void> {
  return attempt(() => {
    checkSharedArray('scan', array);
    const lifted = combine === undefined ? undefined : combineFrom('scan', combine);
    return array.length === 0 ? fulfilled(undefined) : startScan(array as never, lifted);
  });
}

/** In place, in the order of a typed array's own `sort`. It needs room for a second array of the same size. */
export function sort(array: SharedArray<Elements>): Op<void>;
/** Stable and in place, by one field. */
export function sort<S extends Shape>(rows: SharedRecords<S>, field: keyof S): Op<void>;
export function sort(data: unknown, field?: unknown): Op<void> {
  return attempt(() => {
    if (!(data instanceof Records)) {
      checkSharedArray('sort', data);
      return startSort(data as never);
    }
    checkSortOfRows(data, field);
    return startSortOfRows(data, field);
  });
}

/** Runs the child once on every node. Results come in node order. */
export function everywhere<A extends unknown[], T>(child: Task<A, T>, ...args: A): Op<T[]> {
  return attempt(() => startEverywhere(definitionOf(child, 'everywhere'), args));
}

/** Bad input rejects the op, as it would the promise of an async function. */
function attempt<T>(start: () => Future<unknown>): Op<T> {
  refuseWhileLoading();
  try {
    return start() as Future<T>;
  } catch (error) {
    const op = rejected<T>(error);
    currentThread().scope().track(op);
    return op;
  }
}
