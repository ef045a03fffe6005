// The first results of a recursion show whether its large ones would be worth their copy. Until then, thieves leave its
// offers alone. See "What is worth copying" in ../README.md.
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { type Appraisal, TELLING } from './appraisal.ts';
import { Hold, PATIENCE } from './hold.ts';

// All times are in milliseconds.
/** A trial ends when it has had no news for as long as a leaf may take, or for this long once its results are seen to grow. */
const PATIENCE_WHILE_GROWING = 50;
const LONGEST = 200;

/** The tasks on the first path down a recursion end in turn, each with the one before inside it. */
export class Trial {
  readonly appraisal: Appraisal;
  private readonly hold: Hold;
  private last: { startedAt: number; resultCost: number } | undefined = undefined;
  private isGrowing = false;

  constructor(thread: Thread, board: Board, appraisal: Appraisal) {
    this.appraisal = appraisal;
    this.hold = new Hold(thread, board, LONGEST);
    this.prolong();
  }

  /** Gives false if it is too late: thieves may have taken the offers. */
  prolong(): boolean {
    return this.hold.prolong(this.isGrowing ? PATIENCE_WHILE_GROWING : PATIENCE.withALeaf);
  }

  /** For the time that the scheduler takes, which is no sign of a long leaf. */
  pause(): void {
    this.hold.pause();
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
    this.hold.release();
  }
}
