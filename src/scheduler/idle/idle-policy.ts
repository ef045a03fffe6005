// In milliseconds.
const SHORTEST_SPIN = 0.05;
const LONGEST_SPIN = 1;
/** The same while packets come that a worker can read by itself. To sleep then costs several wake-ups, not one. */
const SHORTEST_POLLING = 0.5;
const LONGEST_POLLING = 4;
/**
 * After that it dozes for so long: it reads the links between pauses, in which its core is free. The other side has most likely
 * just lost its own core, and to give the links back would slow the next few messages too.
 */
export const DOZE = { length: 12, pause: 0.03 };
/** A worker earns this share of its working time to spin in, since more work of the same kind is likely to follow. */
const SPIN_SHARE = 0.5;
/** A blocking sleep ends sooner and costs less than one that lets timers and I/O run, so a short one comes first. */
const NAP = 2;
/** A stolen task that is done sooner than this cost more than it saved, and its thief waits before the next steal. */
export const TRIVIAL_TASK = 0.01;
/** The end of a trial or a rest wakes nobody, so a thief looks this often. */
export const BRIEF_NAP = 1;
/** A card costs far less than a steal, so this many count as one task. */
export const CARDS_IN_A_TASK = 8;
const LONGEST_BACK_OFF = 0.128;

/** How long the leader of a team spins for its helpers: regardless, and if it has nothing else to do. */
export const LEADER_SPIN = { least: SHORTEST_SPIN, most: LONGEST_SPIN };

/** How long a worker that has run its share of a loop, in so many milliseconds, spins for those of other nodes. */
export function spinForRemote(worked: number): number {
  return Math.min(LONGEST_POLLING, LONGEST_SPIN + worked);
}

/** Decides how long an idle worker spins and naps before it sleeps. */
export class IdlePolicy {
  /** How long to wait before stealing. */
  backOff = 0;
  private credit = 0;
  /** Whether the last wait for work outlasted a nap. The next will too, most likely. */
  private isWorkSparse = false;
  private hasOutlastedDoze = false;

  get nap(): number {
    return this.isWorkSparse ? 0 : NAP;
  }

  /** Spinning keeps the event loop from the promises that tasks await. */
  spin(awaitsPromises: boolean, polls: boolean): number {
    if (polls && !awaitsPromises) return SHORTEST_POLLING + this.credit;
    const credit = awaitsPromises ? 0 : Math.min(LONGEST_SPIN, this.credit);
    if (this.isWorkSparse) return credit < LONGEST_SPIN ? 0 : credit;
    return Math.max(SHORTEST_SPIN, credit);
  }

  doze(awaitsPromises: boolean, polls: boolean): number {
    return polls && !awaitsPromises && !this.hasOutlastedDoze ? DOZE.length : 0;
  }

  noteWork(duration: number, wasStolen: boolean): void {
    this.credit = Math.min(LONGEST_POLLING, this.credit + SPIN_SHARE * duration);
    const isTrivial = wasStolen && duration < TRIVIAL_TASK;
    this.backOff = isTrivial ? Math.min(LONGEST_BACK_OFF, Math.max(TRIVIAL_TASK, 2 * this.backOff)) : 0;
  }

  noteWait(duration: number): void {
    this.credit = Math.max(0, this.credit - duration);
    this.isWorkSparse = duration > NAP;
    this.hasOutlastedDoze = duration > DOZE.length;
  }
}
