// The first results of a recursion show whether its large ones would be worth their copy. Until then, thieves leave its
// offers alone. See "What is worth copying" in ../README.md.
import { FIRST_WORKER } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import { BREAK_EVEN_OF_RECURSION } from '../../values/weight.ts';
import type { Board } from '../board.ts';
import { announceWork } from '../idle/wake.ts';

// All times are in milliseconds.
/** A trial ends when it has had no news for so long: the first, or the second once its results are seen to grow. */
const PATIENCE = { atFirst: 12, whileGrowing: 50 };
const LONGEST = 80;
/** A step tells if it adds this much to the copy, or this much work. Cold code and collections only ever add to the work. */
const TELLING = { copy: 0.1, work: 2, stepsThatPay: 3 };

export const Finding = { open: 0, pays: 1, dear: 2 } as const;

/** The tasks on the first path down a recursion end in turn, each with the one before inside it. */
export class Trial {
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly beganAt: number;
  private heldUntil = Number.POSITIVE_INFINITY;
  private last: { work: number; cost: number } | undefined = undefined;
  private isGrowing = false;
  private stepsThatPaid = 0;

  constructor(thread: Thread, board: Board) {
    this.thread = thread;
    this.board = board;
    this.beganAt = thread.clock.now();
    this.prolong();
  }

  /** Gives false if it is too late: thieves may have taken the offers. */
  prolong(patience = this.isGrowing ? PATIENCE.whileGrowing : PATIENCE.atFirst): boolean {
    const now = this.thread.clock.now();
    if (now > this.heldUntil) return false;
    this.heldUntil = Math.min(now + patience, this.beganAt + LONGEST);
    this.board.holdOffers(this.thread.index - FIRST_WORKER, this.heldUntil);
    return true;
  }

  /** For the time that a result is weighed, which is no sign of a long leaf. */
  pause(): void {
    this.prolong(LONGEST);
  }

  /** Takes a task that ran with no stop, whose time is free of the scheduler's. */
  glance(work: number, cost: number): number {
    return this.isGrowing && cost >= TELLING.copy && cost > BREAK_EVEN_OF_RECURSION * work
      ? Finding.dear
      : Finding.open;
  }

  /** Takes a task that was stopped at a spawn: its work, and what its result costs to copy. */
  step(work: number, cost: number): number {
    const { last } = this;
    this.last = { work, cost };
    if (cost === 0) return Finding.pays;
    if (last === undefined || work < last.work) return Finding.open;
    // Results that do not grow with their tasks will not be dear for the large ones, which are those that move.
    if (cost <= last.cost && cost < TELLING.copy) return Finding.pays;
    const [moreWork, moreCost] = [work - last.work, cost - last.cost];
    this.isGrowing = true;
    if (moreCost >= TELLING.copy && moreCost > BREAK_EVEN_OF_RECURSION * moreWork) return Finding.dear;
    this.stepsThatPaid = moreWork >= TELLING.work ? this.stepsThatPaid + 1 : 0;
    return this.stepsThatPaid >= TELLING.stepsThatPay ? Finding.pays : Finding.open;
  }

  end(): void {
    this.board.releaseOffers(this.thread.index - FIRST_WORKER);
    announceWork(this.thread, this.board);
  }
}
