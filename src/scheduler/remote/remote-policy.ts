// When work goes to another node. All times are in milliseconds.

/** Work must have waited this long, since what is taken up sooner is not worth two fences. */
export const LEAST_WAIT = 0.25;
/** Work that was placed near its data must have waited, and its thief idled, this long. */
export const LEAST_WAIT_NEAR = 50;
/** A busy node looks at its deques for the sake of its lifelines, ever more seldom within these bounds. */
export const FIRST_LOOK = 1;
export const SLOWEST_LOOK = 8;
export const LOOK_BACK_OFF = 1.25;

/** With its misses and the way home of its outcome, a steal costs the two nodes about this many times its own round trip. */
const TRIPS_IN_A_STEAL = 6;
const MOST_STEAL_COST = 12;
const MOST_CREDIT = 64;
/** A node that does not work earns this share of the time that passes, so it finds out when tasks have grown. */
const IDLE_INCOME = 1 / 16;

/** A node pays for its steals with the time that its workers have worked. Tasks too short to move thus stay where they are. */
export class StealCredit {
  private credit = MOST_CREDIT;
  private lastTime: number;

  constructor(now: number) {
    this.lastTime = now;
  }

  /** Gives how long an idle node must wait before it steals. `worked` is since the last call. */
  delay(now: number, worked: number): number {
    this.credit = Math.min(MOST_CREDIT, this.credit + worked + (now - this.lastTime) * IDLE_INCOME);
    this.lastTime = now;
    return Math.max(0, -this.credit / IDLE_INCOME);
  }

  chargeSteal(roundTrip: number): void {
    this.credit -= Math.min(MOST_STEAL_COST, TRIPS_IN_A_STEAL * roundTrip);
  }
}
