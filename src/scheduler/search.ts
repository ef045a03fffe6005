import type { Worker } from './worker.ts';

// In milliseconds.
const SHORTEST_SPIN = 0.05;
const LONGEST_SPIN = 1;
/** A worker earns this share of its working time to spin in, since more work of the same kind is likely to follow. */
const SPIN_SHARE = 0.5;
/** A stolen task that is done sooner than this cost more than it saved, and its thief waits before the next steal. */
const TRIVIAL_TASK = 0.01;
const SHORTEST_RESTRAINT = 0.008;
const LONGEST_RESTRAINT = 0.128;
/** At deques, some microseconds' worth. */
const LOOKS_BETWEEN_STEPS = 256;

/** How an idle worker on a real thread looks for work before it sleeps. */
export class Search {
  private readonly worker: Worker;
  private endedAt = 0;
  private stepsAtStart = 0;
  private spinCredit = 0;
  private restraint = 0;
  private hasStolen = false;

  constructor(worker: Worker) {
    this.worker = worker;
  }

  /** Time asleep does not count as work. */
  noteWaking(): void {
    this.endedAt = this.worker.thread.clock.now();
  }

  /** Spins until it has run a step, or gives false. */
  spin(): boolean {
    const { worker } = this;
    const { clock } = worker.thread;
    const { steals } = worker;
    const start = clock.now();
    const firstSteal = start + this.judgeLastWork(start - this.endedAt);
    // Spinning keeps the event loop from the promises that tasks await.
    const end = firstSteal + Math.max(SHORTEST_SPIN, worker.pendingPromises > 0 ? 0 : this.spinCredit);
    let found = false;
    // The last attempt comes after the restraint, even if the thread was descheduled for all of the spin.
    do {
      this.endedAt = clock.now();
      worker.setSearching(this.endedAt >= firstSteal);
      found = worker.step(this.endedAt >= firstSteal);
      if (!found) this.watch();
    } while (!found && this.endedAt < end);
    worker.setSearching(false);
    this.hasStolen = worker.steals !== steals;
    this.spinCredit = Math.max(0, this.spinCredit - (this.endedAt - start));
    return found;
  }

  /** Each reading of the clock allocates, and a spin of nothing else would soon be stopped by a collection. */
  private watch(): void {
    const { worker } = this;
    for (let looks = LOOKS_BETWEEN_STEPS; looks > 0 && !worker.hasWork(); ) looks -= worker.thread.memory.workers;
  }

  /** Gives how long to wait before stealing. */
  private judgeLastWork(duration: number): number {
    const { steps } = this.worker;
    if (steps !== this.stepsAtStart) this.spinCredit = Math.min(LONGEST_SPIN, this.spinCredit + SPIN_SHARE * duration);
    this.stepsAtStart = steps;
    if (!this.hasStolen) return 0;
    const doubled = Math.min(LONGEST_RESTRAINT, Math.max(SHORTEST_RESTRAINT, 2 * this.restraint));
    this.restraint = duration < TRIVIAL_TASK ? doubled : 0;
    return this.restraint;
  }
}
