// Work on trial is offered, in case a leaf is long, but thieves leave the worker's offers alone meanwhile.
import { FIRST_WORKER } from '../../net/address.ts';
import type { OfferHold } from '../../thread/tasks.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { announceWork } from '../idle/wake.ts';

/** In milliseconds. What the runtime itself takes is no sign of a long leaf. */
export const PATIENCE = { withALeaf: 12, withTheRuntime: 200 };

export class Hold implements OfferHold {
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly latest: number;
  private until = Number.POSITIVE_INFINITY;

  /** However often it is prolonged, it lasts `longest` ms at most. */
  constructor(thread: Thread, board: Board, longest = Number.POSITIVE_INFINITY) {
    this.thread = thread;
    this.board = board;
    this.latest = thread.clock.now() + longest;
  }

  /** Gives false if it is too late: thieves may have taken the offers. */
  prolong(milliseconds: number): boolean {
    const now = this.thread.clock.now();
    if (now > this.until) return false;
    this.until = Math.min(now + milliseconds, this.latest);
    this.board.holdOffers(this.thread.index - FIRST_WORKER, this.until);
    return true;
  }

  pause(): void {
    this.prolong(PATIENCE.withTheRuntime);
  }

  resume(): void {
    this.prolong(PATIENCE.withALeaf);
  }

  /** Once it has run out, the offers may be held for something else. */
  end(): void {
    if (this.thread.clock.now() <= this.until) this.release();
  }

  release(): void {
    this.board.releaseOffers(this.thread.index - FIRST_WORKER);
    announceWork(this.thread, this.board);
  }
}
