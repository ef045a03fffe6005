import type { Clock } from '../base/clock.ts';
import type { Board } from './board.ts';
import type { Frame } from './frame.ts';

// All times are in milliseconds. Costs are estimates and not measured, since a worker's first offers run in the
// interpreter and would use up its credit just when a program's coarsest tasks are spawned.
const SHARE_FOR_EACH_THIEF = 0.002;
const MOST_SHARE_OF_TIME = 0.01;
const MOST_CREDIT = 0.1;
const OFFER_COST = 0.002;
const BYTE_COST = 0.000_002;
const FRAME_COST = 0.000_2;
/** A thief is refused only while costly offers have run up this debt. */
const MOST_DEBT = 10;
/** An offer that a thief asked for is free below this cost. Thieves slow down by themselves if it was no use. */
const CHEAP_OFFER = 0.02;
const GRANT = 4 * OFFER_COST;
const TICKS_PER_MILLISECOND = 10;
const TICK_MASK = 2 ** 30 - 1;

/**
 * Decides when a worker offers work. A long leaf never polls, so work must be offered before anyone asks, and a
 * worker may spend a small share of its time on that. Beyond it, it offers only when a thief pokes it.
 */
export class Pace {
  /** A coarse clock, small enough to be stored in each frame without allocating. */
  tick = 0;
  private readonly clock: Clock;
  private readonly board: Board;
  private readonly worker: number;
  private readonly shareOfTime: number;
  private credit = MOST_CREDIT;
  private lastTime: number;
  private heldUntil = Number.NEGATIVE_INFINITY;

  constructor(clock: Clock, board: Board, worker: number, thieves: number) {
    this.clock = clock;
    this.board = board;
    this.worker = worker;
    this.shareOfTime = Math.min(MOST_SHARE_OF_TIME, thieves * SHARE_FOR_EACH_THIEF);
    this.lastTime = clock.now();
  }

  update(): void {
    const now = this.clock.now();
    this.credit = Math.min(MOST_CREDIT, this.credit + (now - this.lastTime) * this.shareOfTime);
    this.lastTime = now;
    this.tick = (now * TICKS_PER_MILLISECOND) & TICK_MASK;
    if (this.credit < -MOST_DEBT || now < this.heldUntil) this.board.clearPoke(this.worker);
  }

  allowsOffer(): boolean {
    return (this.credit > 0 || this.board.isPoked(this.worker)) && this.lastTime >= this.heldUntil;
  }

  /** Offers nothing for so long, or until `release`. */
  hold(milliseconds: number): void {
    this.heldUntil = this.clock.now() + milliseconds;
  }

  release(): void {
    this.heldUntil = Number.NEGATIVE_INFINITY;
  }

  /** A frame that waited long is coarse, so its next children may be too, whatever its last ones cost. */
  grantTo(frame: Frame): void {
    const isCoarse = ((this.tick - frame.suspendedAt) & TICK_MASK) > 1;
    if (isCoarse && this.credit < GRANT && this.credit > -MOST_CREDIT) this.credit = GRANT;
  }

  chargeCapture(frames: number): void {
    if (this.credit > 0) this.credit = Math.max(0, this.credit - frames * FRAME_COST);
  }

  /** For an offer that was withdrawn only to be made again. */
  refundOffer(): void {
    this.credit += OFFER_COST;
  }

  /** Also for an attempt that failed, by the bytes that it had written. */
  chargeOffer(bytes: number): void {
    const cost = OFFER_COST + bytes * BYTE_COST;
    if (this.credit > 0 || cost > CHEAP_OFFER) this.credit -= cost;
    this.board.clearPoke(this.worker);
  }
}
