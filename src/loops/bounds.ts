// How many bodies of a loop may be under way at once. See README.md.
import { Future, PENDING } from '../base/future.ts';
import { tasksSlot } from '../thread/tasks.ts';
import type { Thread } from '../thread/thread.ts';

/** The most leaves under way in a piece and in those that it gives away, the fewest in one, and `Piece.isFine`. */
export type Bounds = readonly [slots: number, leastLeaves: number, isFine: boolean];

const ENDLESS = 2 ** 30;
/** Half of the usual limit on open files, for the bodies of one loop that wait for promises on all workers of a node. */
const WAITING_ON_A_NODE = 512;
const LEAST_WAITING_ON_A_WORKER = 8;
/** The earliest piece has the rest to itself, so that the bodies begin nearly in order, and an error is reached in its time. */
const SHARE_OF_LATER_PIECES = 1 / 8;
/** With no body ending for so many milliseconds, they may be waiting for those that have not started. */
const STALL = { withNothingPending: 20, atMost: 5000 };

export function boundsOf(concurrency: number | undefined, grain = 1, isFine = false): Bounds | undefined {
  if (concurrency === undefined && grain === 1 && !isFine) return undefined;
  // 0 stands for the default bound.
  return [Math.min(concurrency ?? 0, ENDLESS), grain, isFine];
}

/** For a whole loop: whether it has a finite `concurrency`. */
export function limitsCalls(bounds: Bounds | undefined): boolean {
  return bounds !== undefined && bounds[0] > 0 && bounds[0] < ENDLESS;
}

/** The leaves of one loop that have stopped on one worker, and not ended. */
export class Underway {
  private readonly thread: Thread;
  private count = 0;
  private most: number;
  private next: Future<void> | undefined = undefined;
  /** Where the earliest piece starts that has asked for room, until it has started its last. */
  private front = Number.POSITIVE_INFINITY;

  constructor(thread: Thread) {
    this.thread = thread;
    this.most = Math.max(LEAST_WAITING_ON_A_WORKER, Math.floor(WAITING_ON_A_NODE / thread.settings.workers));
  }

  add(leaf: Future<unknown>): void {
    this.count++;
    leaf.subscribe(() => {
      this.count--;
      this.wake();
    });
  }

  noteLastLeafOf(start: number): void {
    if (start !== this.front) return;
    this.front = Number.POSITIVE_INFINITY;
    this.wake();
  }

  /**
   * Something to wait for before the next leaf of the piece that starts there, if too many wait for promises. Waits that
   * the runtime can see are not bounded.
   */
  whenFewer(start: number): Future<void> | undefined {
    const { thread } = this;
    this.front = Math.min(this.front, start);
    const most = start > this.front ? SHARE_OF_LATER_PIECES * this.most : this.most;
    if (this.count < most || tasksSlot.get(thread).pendingPromises() < most) return undefined;
    if (this.next !== undefined) return this.next;
    const next = this.nextEnd();
    const since = thread.clock.now();
    const look = (): void => {
      if (thread.clock.now() - since < STALL.atMost && hasPendingWork()) timer.refresh();
      else {
        this.most *= 2;
        this.wake();
      }
    };
    const timer = setTimeout(look, STALL.withNothingPending);
    next.subscribe(() => clearTimeout(timer));
    return next;
  }

  nextEnd(): Future<void> {
    this.next ??= new Future();
    return this.next;
  }

  wake(): void {
    const { next } = this;
    this.next = undefined;
    if (next?.state === PENDING) next.resolve();
  }
}

/** Beside the timer that asks, and the one that keeps a worker alive. */
function hasPendingWork(): boolean {
  return process.getActiveResourcesInfo().filter((name) => name !== 'MessagePort').length > 2;
}
