import type { Clock } from '../base/clock.ts';

/** A run that is over within so many milliseconds may have lost by being split. */
const BRIEF = 16;
/** A brief run adds one and any other takes one away, so that a collection changes nothing. */
const SCORE = { forBrief: 2, most: 4, afterProof: -64 };

/** A loop is frequent if so many of its runs began within so many milliseconds. To weigh or guard each would cost more than it. */
const FREQUENT = { runs: 64, within: 1 };

/** Tells a loop that runs all the time, as at every node of a tree, from one that runs now and then. */
export class Frequency {
  private isHigh = false;
  private runs = 0;
  private countedSince = Number.NEGATIVE_INFINITY;

  /** Says whether it is frequent. */
  noteRun(clock: Clock): boolean {
    if (++this.runs < FREQUENT.runs) return this.isHigh;
    const now = clock.now();
    this.isHigh = now - this.countedSince < FREQUENT.within;
    this.countedSince = now;
    this.runs = 0;
    return this.isHigh;
  }
}

/** How the runs of one loop have gone on this worker. Their lengths count only in the current root. */
export class History {
  /** Whether its last results cost more to copy than to make, once that is known. */
  hadDearResults: boolean | undefined = undefined;
  hasRun = false;
  readonly frequency = new Frequency();
  private rootId = Number.NaN;
  private underWay = 0;
  /** The small runs of a recursion say nothing of its large ones. */
  runsInsideItself = false;
  private score = 0;

  /** Says whether this run is likely to be brief. */
  begin(rootId: number): boolean {
    if (rootId !== this.rootId) Object.assign(this, { rootId, underWay: 0, runsInsideItself: false, score: 0 });
    this.runsInsideItself ||= this.underWay > 0;
    this.underWay++;
    return !this.runsInsideItself && this.score >= SCORE.forBrief;
  }

  /** A loop whose brief runs are seen to gain is left alone for long, since each waits for its first leaf. */
  end(duration: number, wasProven: boolean): void {
    this.hasRun = true;
    this.underWay = Math.max(0, this.underWay - 1);
    if (duration < BRIEF && !wasProven) this.score = Math.min(SCORE.most, this.score + 1);
    else if (this.score > 0) this.score--;
    if (wasProven && this.score < SCORE.forBrief) this.score = SCORE.afterProof;
  }
}
