import { PENDING } from '../base/future.ts';
import type { Thread } from '../thread/thread.ts';
import { Search } from './search.ts';
import { type Worker, workerOf } from './worker.ts';

// In milliseconds.
/** A blocking sleep wakes faster, but timers and I/O get no turn during it. */
const BLOCKING_SLEEP = 2;
const LONGEST_SLEEP = 10;
const QUIET = 10;
/** How long a busy worker goes without a turn of its event loop, while tasks await promises and while none do. */
const SLICE_WITH_PROMISES = 1;
const SLICE = 20;

const STEPS_BETWEEN_CLOCK_READS = 8;
const MICROTASK_TURNS = 6;

type Stop = 'idle' | 'new promise' | 'slice over';

/** Runs a worker on its real thread until all workers of the node have been idle for a while. */
export async function workUntilQuiet(thread: Thread): Promise<void> {
  const { clock } = thread;
  const worker = workerOf(thread);
  const search = new Search(worker);
  const doorbell = thread.memory.doorbell(thread.index);
  let sliceStart = clock.now();
  search.noteWaking();
  for (let sleep = BLOCKING_SLEEP; ; ) {
    const stepsBefore = worker.steps;
    const stop = work(worker, search, sliceStart);
    if (worker.steps !== stepsBefore) sleep = BLOCKING_SLEEP;
    if (stop === 'new promise') {
      const promise = worker.waits.newestPromise;
      worker.waits.newestPromise = undefined;
      for (let turn = 0; turn < MICROTASK_TURNS && promise?.state === PENDING; turn++) await undefined;
      if (promise?.state !== PENDING && !isSliceOver(worker, sliceStart)) continue;
    }
    if (stop !== 'idle') {
      await new Promise(setImmediate);
      sliceStart = clock.now();
      continue;
    }
    if (worker.exchange.board.shortestIdleTime(clock.now()) >= QUIET && !worker.hasWork()) return;
    doorbell.prepare();
    if (worker.hasWork()) doorbell.cancel();
    else if (sleep === BLOCKING_SLEEP && worker.pendingPromises === 0) doorbell.wait(sleep);
    else await doorbell.waitAsync(sleep);
    sleep = LONGEST_SLEEP;
    search.noteWaking();
  }
}

/** Resolves when a worker that has left `workUntilQuiet` has something to do again. */
export async function untilWoken(thread: Thread): Promise<void> {
  const doorbell = thread.memory.doorbell(thread.index);
  doorbell.prepare();
  if (workerOf(thread).hasWork()) doorbell.cancel();
  else await doorbell.waitAsync(Number.POSITIVE_INFINITY);
}

/** The synchronous part of the loop. */
function work(worker: Worker, search: Search, sliceStart: number): Stop {
  for (let progressed = false; ; progressed = true) {
    // A paused task is always ready, so a worker that has one would never get to search.
    if (!worker.step(worker.paused.length > 0)) {
      // What just ran may have settled a promise, whose callbacks need a turn.
      if (progressed && worker.pendingPromises > 0) return 'slice over';
      if (!search.spin()) return 'idle';
    }
    if (worker.waits.newestPromise !== undefined) return 'new promise';
    const mayHaveRunLong = worker.steps % STEPS_BETWEEN_CLOCK_READS === 0 || worker.slices.isOver;
    if (mayHaveRunLong && isSliceOver(worker, sliceStart)) return 'slice over';
  }
}

function isSliceOver({ thread, pendingPromises }: Worker, sliceStart: number): boolean {
  return thread.clock.now() - sliceStart > (pendingPromises > 0 ? SLICE_WITH_PROMISES : SLICE);
}
