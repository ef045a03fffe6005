// The first results of a recursion show whether its large ones would be worth their copy. Until then, thieves leave its
// offers alone. See "What is worth copying" in ../README.md.
import { FIRST_WORKER } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { announceWork } from '../idle/wake.ts';
import { type Appraisal, TELLING } from './appraisal.ts';

// All times are in milliseconds.
/** A trial ends when it has had no news for so long: the first, or the second once its results are seen to grow. */
const PATIENCE = { atFirst: 12, whileGrowing: 50 };
const LONGEST = 200;

/** The tasks on the first path down a recursion end in turn, each with the one before inside it. */
export class Trial {
  readonly appraisal: Appraisal;
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly beganAt: number;
  private heldUntil = Number.POSITIVE_INFINITY;
  private last: { startedAt: number; resultCost: number } | undefined = undefined;
  private isGrowing = false;

  constructor(thread: Thread, board: Board, appraisal: Appraisal) {
    this.thread = thread;
    this.board = board;
    this.appraisal = appraisal;
    this.beganAt = thread.clock.now();
    this.prolong();
  }

  /** Gives false if it is too late: thieves may have taken the offers. */
  prolong(patience = this.isGrowing ? PATIENCE.whileGrowing : PATIENCE.atFirst): boolean {
    const now = this.thread.clock.now();
    if (now > this.heldUntil) return false;
    this.heldUntil = Math.min(now + patience, this.beganAt + LONGEST);
    holdOffers(this.thread, this.board, this.heldUntil);
    return true;
  }

  /** For the time that the scheduler takes, which is no sign of a long leaf. */
  pause(): void {
    this.prolong(LONGEST);
  }

  /** Results that do not grow with their tasks will not be dear for the large ones, which are those that move. */
  showsHarmless(startedAt: number, resultCost: number): boolean {
    const { last } = this;
    this.last = { startedAt, resultCost };
    if (last === undefined || last.startedAt < startedAt) return false;
    this.isGrowing ||= resultCost > last.resultCost;
    return resultCost <= last.resultCost && resultCost < TELLING.copy;
  }

  end(): void {
    releaseOffers(this.thread, this.board);
  }
}

/** Thieves leave the worker's offers alone until that time. */
export function holdOffers(thread: Thread, board: Board, until: number): void {
  board.holdOffers(thread.index - FIRST_WORKER, until);
}

export function releaseOffers(thread: Thread, board: Board): void {
  board.releaseOffers(thread.index - FIRST_WORKER);
  announceWork(thread, board);
}
