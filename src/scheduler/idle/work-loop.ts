import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../base/clock.ts';
import { collectYoungGarbage } from '../../base/collecting.ts';
import { PENDING } from '../../base/future.ts';
import { systemCalls } from '../../base/system.ts';
import { CALL_LIMIT, MAX_NATIVE_DEPTH, poll, TRIPPED } from '../../coroutine/unwinding.ts';
import { isLoading } from '../../modules/loading.ts';
import type { Post } from '../../net/post.ts';
import type { Doorbell } from '../../shared/doorbell.ts';
import type { Thread } from '../../thread/thread.ts';
import { NEWS } from '../board.ts';
import { PROMISE_SLICE_MILLISECONDS, SLICE_MILLISECONDS } from '../turns/turn-policy.ts';
import { type Worker, workerOf } from '../worker.ts';
import { BRIEF_NAP, DOZE, IdlePolicy, LEADER_SPIN, spinForRemote } from './idle-policy.ts';

// Each reading of the clock allocates, and a spin of nothing else would soon be stopped by a collection.
const STEPS_BETWEEN_CLOCK_READS = 8;
const LOOKS_BETWEEN_CLOCK_READS = 2048;
/** A promise that is awaited often settles within so many microtasks. */
const MICROTASK_TURNS = 6;

type Interruption = 'idle' | 'new promise' | 'slice over';

/** Is told when the worker goes to sleep with its event loop free, and when it wakes. */
export interface SleepListener {
  begin(): void;
  end(): void;
}

/** Drives a worker on a real thread: it steps, spins, naps and sleeps. */
export class WorkLoop {
  private readonly worker: Worker;
  private readonly clock: Clock;
  private readonly post: Post;
  private readonly doorbell: Doorbell;
  private readonly isTraced: boolean;
  private readonly policy = new IdlePolicy();
  private eventLoopRanAt = 0;
  private isIdle = true;
  /** When it last became busy or idle. */
  private changedAt = 0;
  private hasStolen = false;

  constructor(thread: Thread) {
    this.worker = workerOf(thread);
    this.clock = thread.clock;
    this.post = thread.post;
    this.isTraced = thread.observer !== undefined;
    this.doorbell = thread.memory.doorbell(thread.index);
    this.worker.teams.awaitChange = (words, index, value) => this.awaitHelper(words, index, value);
    this.worker.teams.awaitRemote = (word, patience) => this.awaitRemote(thread.memory.heap.words, word, patience);
    this.worker.teams.awaitNews = (news) => this.awaitNextLoop(news);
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
        for (const helper of worker.teams.helpers) helper.beforeSleep();
        if (waits.pendingPromises === 0) collectYoungGarbage();
        sleep.begin();
        await doorbell.waitAsync(Number.POSITIVE_INFINITY);
        sleep.end();
      } else continue;
      this.eventLoopRanAt = this.clock.now();
    }
  }

  /** The synchronous part of the loop. */
  private work(): Interruption {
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
    const { words } = worker.board;
    let now = clock.now();
    if (!this.isIdle) {
      policy.noteWork(now - this.changedAt, this.hasStolen);
      this.isIdle = true;
      this.changedAt = now;
    }
    const firstSteal = worker.turns.isEmpty ? this.changedAt + policy.backOff : now;
    const awaitsPromises = worker.waits.pendingPromises > 0;
    const { needsPolling } = this.post;
    const dozesFrom = this.changedAt + policy.backOff + policy.spin(awaitsPromises, needsPolling);
    const end = dozesFrom + policy.doze(awaitsPromises, needsPolling);
    let found = false;
    // The last attempt comes after the back-off, even if the thread was descheduled for all of the spin.
    for (; ; now = clock.now()) {
      const maySteal = now >= firstSteal;
      worker.setSearching(maySteal);
      // Mail trips it.
      Atomics.store(poll, CALL_LIMIT, MAX_NATIVE_DEPTH);
      const news = Atomics.load(words, NEWS);
      found = worker.step(maySteal);
      if (found || now >= end) break;
      if (this.post.needsPolling) this.pollWhileSame(words, NEWS, news, dozesFrom, maySteal ? end : firstSteal);
      else if (now < dozesFrom) this.spinWhileSame(words, NEWS, news, maySteal ? dozesFrom : firstSteal);
      else break;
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
    if (this.worker.mustWaitToSteal) return this.napBriefly();
    const left = this.changedAt + this.policy.nap - this.clock.now();
    if (left <= 0 || this.worker.waits.pendingPromises > 0 || isLoading()) return false;
    return !this.prepareToSleep() || this.doorbell.wait(left);
  }

  /** A spin would take the core on which V8 compiles the very code that is on trial. */
  private napBriefly(): true {
    this.doorbell.prepare();
    this.post.stopPolling();
    this.doorbell.wait(BRIEF_NAP);
    return true;
  }

  /** Gives false if there is work after all. */
  private prepareToSleep(): boolean {
    const { worker, doorbell } = this;
    doorbell.prepare();
    if (worker.hasWork()) {
      doorbell.cancel();
      return false;
    }
    this.post.stopPolling();
    return true;
  }

  private isEventLoopDue(): boolean {
    const slice = this.worker.waits.pendingPromises > 0 ? PROMISE_SLICE_MILLISECONDS : SLICE_MILLISECONDS;
    return this.clock.now() - this.eventLoopRanAt > slice;
  }

  private awaitHelper(words: Int32Array, index: number, value: number): boolean {
    if (hasChanged(words, index, value)) return poll[CALL_LIMIT] !== TRIPPED;
    const start = this.clock.now();
    this.spinWhileSame(words, index, value, start + LEADER_SPIN.least);
    if (words[index] === value && !this.worker.hasWork())
      this.spinWhileSame(words, index, value, start + LEADER_SPIN.most);
    return words[index] !== value;
  }

  private awaitRemote(words: Int32Array, index: number, patience: number): boolean {
    const hasWork = this.worker.hasWork();
    const dozesFrom = this.clock.now() + (hasWork ? LEADER_SPIN.least : spinForRemote(patience));
    const mayDoze = !hasWork && this.worker.waits.pendingPromises === 0;
    this.pollWhileSame(words, index, 0, dozesFrom, mayDoze ? dozesFrom + DOZE.length : dozesFrom);
    return words[index] !== 0;
  }

  /** A trace is to show the time between loops as idle, so under one the helper goes back to the scheduler. */
  private awaitNextLoop(news: number): boolean {
    const { board, waits } = this.worker;
    return !this.isTraced && waits.isEmpty && hasChanged(board.words, NEWS, news) && poll[CALL_LIMIT] !== TRIPPED;
  }

  /** What it waits for may need a thread that has been woken on this very core, so it never keeps that for long. */
  private pollWhileSame(words: Int32Array, index: number, value: number, dozesFrom: number, until: number): void {
    const system = systemCalls();
    for (;;) {
      const hasRead = this.post.poll();
      if (Atomics.load(words, index) !== value || poll[CALL_LIMIT] === TRIPPED) return;
      const now = this.clock.now();
      if (now >= until) return;
      if (hasRead) continue;
      if (now >= dozesFrom) Atomics.wait(words, index, value, DOZE.pause);
      else if (!(system instanceof Error)) system.yieldCore();
    }
  }

  private spinWhileSame(words: Int32Array, index: number, value: number, until: number): void {
    while (!hasChanged(words, index, value) && this.clock.now() < until);
  }
}

/** Watches a word and the poll for some microseconds. V8 soon compiles all that a spin calls, so it calls nothing else. */
function hasChanged(words: Int32Array, index: number, value: number): boolean {
  for (let looks = LOOKS_BETWEEN_CLOCK_READS; looks > 0; looks--) {
    if (Atomics.load(words, index) !== value || poll[CALL_LIMIT] === TRIPPED) return true;
  }
  return false;
}
