/** A run that is over within so many milliseconds may have lost by being split. */
const BRIEF = 16;
/** A brief run adds one and any other takes one away, so that a collection changes nothing. */
const SCORE = { forBrief: 2, most: 4, afterProof: -64 };

/** How the runs of one loop have gone on this worker. Their lengths count only in the current root. */
export class History {
  /** Whether its last results cost more to copy than to make, once that is known. */
  hadDearResults: boolean | undefined = undefined;
  hasRun = false;
  private rootId = Number.NaN;
  private underWay = 0;
  /** The small runs of a recursion say nothing of its large ones. */
  private hasOverlapped = false;
  private score = 0;

  /** Says whether this run is likely to be brief. */
  begin(rootId: number): boolean {
    const { hadDearResults, hasRun } = this;
    if (rootId !== this.rootId) Object.assign(this, new History(), { rootId, hadDearResults, hasRun });
    this.hasOverlapped ||= this.underWay > 0;
    this.underWay++;
    return !this.hasOverlapped && this.score >= SCORE.forBrief;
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
