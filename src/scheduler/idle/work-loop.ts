import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../base/clock.ts';
import { PENDING } from '../../base/future.ts';
import { isLoading } from '../../modules/loading.ts';
import type { Doorbell } from '../../shared/doorbell.ts';
import type { Thread } from '../../thread/thread.ts';
import { PROMISE_SLICE_MILLISECONDS, SLICE_MILLISECONDS } from '../turns/turn-policy.ts';
import { type Worker, workerOf } from '../worker.ts';
import { IdlePolicy, LEADER_SPIN } from './idle-policy.ts';

// Each reading of the clock allocates, and a spin of nothing else would soon be stopped by a collection.
const STEPS_BETWEEN_CLOCK_READS = 8;
const LOOKS_BETWEEN_CLOCK_READS = 256;
/** A promise that is awaited often settles within so many microtasks. */
const MICROTASK_TURNS = 6;

type Stop = 'idle' | 'new promise' | 'slice over';

/** Is told when the worker goes to sleep with its event loop free, and when it wakes. */
export interface SleepListener {
  begin(): void;
  end(): void;
}

/** Drives a worker on a real thread: it steps, spins, naps and sleeps. */
export class WorkLoop {
  private readonly worker: Worker;
  private readonly clock: Clock;
  private readonly doorbell: Doorbell;
  private readonly workers: number;
  private readonly policy = new IdlePolicy();
  private eventLoopRanAt = 0;
  private isIdle = true;
  /** When it last became busy or idle. */
  private changedAt = 0;
  private hasStolen = false;

  constructor(thread: Thread) {
    this.worker = workerOf(thread);
    this.clock = thread.clock;
    this.doorbell = thread.memory.doorbell(thread.index);
    this.workers = thread.memory.workers;
    this.worker.teams.spinUntil = (condition) => this.spinUntil(condition);
  }

  async run(sleep: SleepListener): Promise<never> {
    const { worker, doorbell } = this;
    const { waits } = worker;
    for (this.changedAt = this.eventLoopRanAt = this.clock.now(); ; ) {
      const stop = this.work();
      if (stop === 'new promise') {
        const promise = waits.newestPromise;
        waits.newestPromise = undefined;
        for (let turn = 0; turn < MICROTASK_TURNS && promise?.state === PENDING; turn++) await undefined;
        if (promise?.state !== PENDING && !this.isEventLoopDue()) continue;
      }
      if (stop !== 'idle') await setImmediate();
      else if (this.prepareToSleep()) {
        sleep.begin();
        await doorbell.waitAsync(Number.POSITIVE_INFINITY);
        sleep.end();
      } else continue;
      this.eventLoopRanAt = this.clock.now();
    }
  }

  /** The synchronous part of the loop. */
  private work(): Stop {
    const { worker } = this;
    const { waits } = worker;
    for (let progressed = false; ; progressed = true) {
      // A paused task is always ready, so a worker that has one would never get to search.
      if (this.isIdle || !worker.step(worker.turns.paused.length > 0)) {
        // What just ran may have settled a promise, whose callbacks need a turn.
        if (progressed && waits.pendingPromises > 0 && !this.isIdle) return 'slice over';
        if (!this.search() && !this.nap()) return 'idle';
      }
      if (waits.newestPromise !== undefined) return 'new promise';
      const mayHaveRunLong = this.isIdle || worker.steps % STEPS_BETWEEN_CLOCK_READS === 0 || worker.slice.isOver;
      if (mayHaveRunLong && this.isEventLoopDue()) return 'slice over';
    }
  }

  /** Spins until it has read mail or run a step, or gives false. */
  private search(): boolean {
    const { worker, clock, policy } = this;
    const { steps, steals } = worker;
    let now = clock.now();
    if (!this.isIdle) {
      policy.noteWork(now - this.changedAt, this.hasStolen);
      this.isIdle = true;
      this.changedAt = now;
    }
    const firstSteal = worker.turns.isEmpty ? this.changedAt + policy.backOff : now;
    const end = this.changedAt + policy.backOff + policy.spin(worker.waits.pendingPromises > 0);
    let found = false;
    // The last attempt comes after the back-off, even if the thread was descheduled for all of the spin.
    for (; ; now = clock.now()) {
      worker.setSearching(now >= firstSteal);
      found = worker.step(now >= firstSteal);
      if (found || now >= end) break;
      for (let looks = LOOKS_BETWEEN_CLOCK_READS; looks > 0 && !worker.hasWork(); ) looks -= this.workers;
    }
    worker.setSearching(false);
    if (worker.steps === steps) return found;
    policy.noteWait(now - this.changedAt);
    this.isIdle = false;
    this.changedAt = now;
    this.hasStolen = worker.steals !== steals;
    return true;
  }

  /** Says whether there may be work now. */
  private nap(): boolean {
    const left = this.changedAt + this.policy.nap - this.clock.now();
    if (left <= 0 || this.worker.waits.pendingPromises > 0 || isLoading()) return false;
    return !this.prepareToSleep() || this.doorbell.wait(left);
  }

  /** Gives false if there is work after all. */
  private prepareToSleep(): boolean {
    const { worker, doorbell } = this;
    worker.teams.helper?.beforeSleep();
    doorbell.prepare();
    if (!worker.hasWork()) return true;
    doorbell.cancel();
    return false;
  }

  private isEventLoopDue(): boolean {
    const slice = this.worker.waits.pendingPromises > 0 ? PROMISE_SLICE_MILLISECONDS : SLICE_MILLISECONDS;
    return this.clock.now() - this.eventLoopRanAt > slice;
  }

  private spinUntil(condition: () => boolean): void {
    const { clock, worker } = this;
    for (let start: number | undefined; ; ) {
      for (let looks = LOOKS_BETWEEN_CLOCK_READS; looks > 0; looks--) if (condition()) return;
      const now = clock.now();
      start ??= now;
      if (now - start > (worker.hasWork() ? LEADER_SPIN.least : LEADER_SPIN.most)) return;
    }
  }
}
