// A scan in three steps: the total of each block, a scan of those totals, and a scan of each block from its carry.
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { Lifted } from '../coroutine/definition.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import type { SharedArray } from '../dsm/types.ts';
import { internalTask } from '../modules/registry.ts';
import { MAIN } from '../net/address.ts';
import { startTiedTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { asFunction, isBare } from './loop.ts';
import { accumulate, type Numbers, totalOf } from './scan-kernels.ts';
import { runOnMain, startLoop } from './start.ts';

/** In elements. It decides the bits of floating-point results. */
export const BLOCK = 16_384;

type Captured = [array: SharedArray<Numbers>, combine: Lifted | undefined, carries?: Numbers];
type BlockStep = (captured: Captured, lo: number, hi: number) => Steps<unknown>;

function* totalOfBlock([array, combine]: Captured, lo: number, hi: number): Steps<number> {
  const view = yield* array.read(lo, hi);
  try {
    return totalOf(view, combine);
  } finally {
    array.close(view);
  }
}

function* scanBlock([array, combine, carries]: Captured, lo: number, hi: number): Steps<void> {
  const view = yield* array.update(lo, hi);
  try {
    if (lo > 0) {
      const carry = (carries as Numbers)[lo / BLOCK - 1];
      view[0] = combine === undefined ? carry + view[0] : (asFunction(combine)(carry, view[0]) as number);
    }
    accumulate(view, combine);
  } finally {
    array.close(view);
  }
}

const STEPS = new Map(
  [totalOfBlock, scanBlock].map((native: BlockStep) => [
    native,
    internalTask(`loops.${native.name}`, { name: 'scan', kind: 'generator', native }),
  ]),
);

/** Gives the result of the step for each block before `end`. */
type ForBlocks = (step: BlockStep, captured: Captured, end: number) => Steps<unknown>;

const inParallel: ForBlocks = function* (step, captured, hi) {
  const body = new Lifted(STEPS.get(step) as never, captured, ['array', 'combine', 'carries']);
  const near = captured[0].subarray(0, hi);
  return yield* startLoop(
    { caller: 'scan', lo: 0, hi, grain: BLOCK, body, gather: 'list', combine: undefined },
    { near },
  );
};

const inTurn: ForBlocks = function* (step, captured, end) {
  const results = [];
  for (let lo = 0; lo < end; lo += BLOCK) results.push(yield* step(captured, lo, Math.min(lo + BLOCK, end)));
  return results;
};

function* scanWith(forBlocks: ForBlocks, array: SharedArray<Numbers>, combine: Lifted | undefined): Steps<void> {
  const carries = new (elementTypeOf(array))(Math.ceil(array.length / BLOCK) - 1) as Numbers;
  if (carries.length > 0) {
    carries.set((yield* forBlocks(totalOfBlock, [array, combine], carries.length * BLOCK)) as number[]);
    accumulate(carries, combine);
  }
  yield* forBlocks(scanBlock, [array, combine, carries], array.length);
}

const SCAN = internalTask('loops.scan', {
  name: 'scan',
  kind: 'generator',
  native: (array, combine) => scanWith(inParallel, array, combine),
});

export function scanInTurn(array: SharedArray<Numbers>, combine: Lifted | undefined): Steps<void> {
  return scanWith(inTurn, array, combine);
}

/** The array must not be empty. A plain function cannot leave the main thread, so there the blocks take turns. */
export function startScan(array: SharedArray<Numbers>, combine: Lifted | undefined): Future<unknown> {
  const staysOnMain = combine !== undefined && isBare(combine) && currentThread().index === MAIN;
  return staysOnMain ? runOnMain(scanInTurn(array, combine)) : startTiedTask(SCAN, [array, combine]);
}
