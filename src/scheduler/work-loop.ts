import { PENDING } from '../base/future.ts';
import type { Thread } from '../thread/thread.ts';
import { type Worker, workerOf } from './worker.ts';

// In milliseconds.
const SPIN = 0.05;
/** A blocking sleep wakes faster, but timers and I/O get no turn during it. */
const BLOCKING_SLEEP = 2;
const LONGEST_SLEEP = 10;
const QUIET = 10;
/** How long a busy worker goes without a turn of its event loop, while tasks await promises and while none do. */
const SLICE_WITH_PROMISES = 1;
const SLICE = 20;
/** A stolen task that is done sooner than this cost more than it saved, and its thief waits before the next steal. */
const TRIVIAL_TASK = 0.01;
const SHORTEST_RESTRAINT = 0.008;
const LONGEST_RESTRAINT = 0.128;

const STEPS_BETWEEN_CLOCK_READS = 8;
const MICROTASK_TURNS = 6;

type Stop = 'idle' | 'new promise' | 'slice over';

/** Runs a worker on its real thread until all workers of the node have been idle for a while. */
export async function workUntilQuiet(thread: Thread): Promise<void> {
  const worker = workerOf(thread);
  const shift = new Shift(worker);
  const doorbell = thread.memory.doorbell(thread.index);
  for (let sleep = BLOCKING_SLEEP; ; ) {
    const stepsBefore = worker.steps;
    const stop = shift.work();
    if (worker.steps !== stepsBefore) sleep = BLOCKING_SLEEP;
    if (stop === 'new promise') {
      const promise = worker.waits.newestPromise;
      worker.waits.newestPromise = undefined;
      for (let turn = 0; turn < MICROTASK_TURNS && promise?.state === PENDING; turn++) await undefined;
      if (promise?.state !== PENDING && !shift.isSliceOver()) continue;
    }
    if (stop !== 'idle') {
      await new Promise(setImmediate);
      shift.beginSlice();
      continue;
    }
    if (worker.exchange.board.shortestIdleTime(thread.clock.now()) >= QUIET) return;
    doorbell.prepare();
    if (worker.hasWork()) doorbell.cancel();
    else if (sleep === BLOCKING_SLEEP && worker.pendingPromises === 0) doorbell.wait(sleep);
    else await doorbell.waitAsync(sleep);
    sleep = LONGEST_SLEEP;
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
class Shift {
  private readonly worker: Worker;
  private sliceStart = 0;
  private restraint = 0;
  private stolenAt: number | undefined = undefined;
  private nextSteal = 0;

  constructor(worker: Worker) {
    this.worker = worker;
    this.beginSlice();
  }

  beginSlice(): void {
    this.sliceStart = this.worker.thread.clock.now();
  }

  isSliceOver(): boolean {
    const { thread, pendingPromises } = this.worker;
    return thread.clock.now() - this.sliceStart > (pendingPromises > 0 ? SLICE_WITH_PROMISES : SLICE);
  }

  work(): Stop {
    const { worker } = this;
    for (let progressed = false; ; progressed = true) {
      while (worker.step(worker.paused.length > 0)) {
        progressed = true;
        if (worker.waits.newestPromise !== undefined) return 'new promise';
        if (worker.steps % STEPS_BETWEEN_CLOCK_READS === 0 && this.isSliceOver()) return 'slice over';
      }
      // What just ran may have settled a promise, whose callbacks need a turn.
      if (progressed && worker.pendingPromises > 0) return 'slice over';
      if (!this.spinForWork()) return 'idle';
      if (worker.waits.newestPromise !== undefined) return 'new promise';
    }
  }

  private spinForWork(): boolean {
    const { worker } = this;
    const { clock } = worker.thread;
    const start = clock.now();
    if (this.stolenAt !== undefined) this.judgeSteal(start - this.stolenAt, start);
    const end = Math.max(start, this.nextSteal) + SPIN;
    const { steals } = worker;
    let found = false;
    // The last attempt comes after the restraint, even if the thread was descheduled for all of the spin.
    for (let now = start, isLast = false; !isLast && !found; now = clock.now()) {
      isLast = now >= end;
      worker.setSearching(now >= this.nextSteal);
      if (!worker.step(now >= this.nextSteal)) continue;
      if (worker.steals !== steals) this.stolenAt = now;
      found = true;
    }
    worker.setSearching(false);
    return found;
  }

  private judgeSteal(duration: number, now: number): void {
    const doubled = Math.min(LONGEST_RESTRAINT, Math.max(SHORTEST_RESTRAINT, 2 * this.restraint));
    this.restraint = duration < TRIVIAL_TASK ? doubled : 0;
    this.nextSteal = now + this.restraint;
    this.stolenAt = undefined;
  }
}
