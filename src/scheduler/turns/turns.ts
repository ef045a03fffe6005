import { Fifo } from '../../base/fifo.ts';
import { type Future, PENDING } from '../../base/future.ts';
import type { Fiber } from '../fibers/fiber.ts';
import type { Backlog } from '../stealing/backlog.ts';
import type { Lanes } from './lanes.ts';
import { MOST_READY_IN_A_ROW, slicesInTurn } from './turn-policy.ts';

/** Chooses among the fibers that one worker has, so that an endless one starves no other. See ../README.md. */
export class Turns {
  /** Woken, or taken from the inbox. */
  readonly ready = new Fifo<Fiber>();
  readonly paused = new Fifo<Future<void>>();
  /** Whether the chosen fiber was let go on ahead of ready ones, and so must stop at its next site. */
  isHoldingUp = false;
  private readonly backlog: Backlog;
  private readonly lanes: Lanes;
  /** The fiber that goes on from the last step, and whether that step was its first. */
  private next: Fiber | undefined = undefined;
  private hasJustStarted = false;
  private readyChoices = 0;
  private slicesInTurn = 0;
  private hasCancelled = false;

  constructor(backlog: Backlog, lanes: Lanes) {
    this.backlog = backlog;
    this.lanes = lanes;
  }

  get isEmpty(): boolean {
    return !this.hasFibers && this.paused.length === 0;
  }

  get hasFibers(): boolean {
    return this.next !== undefined || this.ready.length > 0 || !this.backlog.isEmpty;
  }

  /** Whether the running fiber keeps any from running that does not come after it in serial order. */
  get isContested(): boolean {
    return this.ready.length + this.paused.length > 0 || this.backlog.isOutOfOrder;
  }

  /** Whether the fiber that would run next is one that was woken, or is in a later lane than this. */
  hasWorkAfter(lane: number): boolean {
    if (this.ready.length > 0) return true;
    return this.next === undefined ? !this.backlog.isEmpty && this.lanes.last > lane : this.lanes.current > lane;
  }

  goOnWith(fiber: Fiber | undefined, hasJustStarted: boolean): void {
    this.next = fiber;
    this.hasJustStarted = hasJustStarted;
  }

  /** A cancellation ends only once each generation has run, which must not take a round of all lanes each time. */
  noteCancellation(): void {
    this.hasCancelled = true;
  }

  endSlice(): void {
    this.paused.shift()?.resolve();
    this.slicesInTurn = this.backlog.isOutOfOrder ? this.slicesInTurn + 1 : 0;
    this.hasCancelled &&= this.slicesInTurn > 0;
  }

  /** Gives undefined if the worker should look elsewhere first. */
  choose(): Fiber | undefined {
    const { next, backlog, lanes, ready } = this;
    this.next = undefined;
    // One that has tied itself as it started goes on to its next site. Put aside, it could start on no other worker.
    this.isHoldingUp = this.hasJustStarted && ready.length > 0 && next?.top?.isTied() === true;
    if (this.isHoldingUp) return next;
    const isBacklogsGo = ready.length + this.paused.length > 0 && ++this.readyChoices % MOST_READY_IN_A_ROW === 0;
    if (isBacklogsGo) this.paused.shift()?.resolve();
    if ((ready.length === 0 || isBacklogsGo) && this.isTurnOver()) return this.rotate(next);
    const lane = lanes.current;
    const urgent = (isBacklogsGo ? backlog.pop() : undefined) ?? this.takeReady();
    // Popping may find fibers stolen, and with that the outcomes that others here were waiting for.
    if (urgent === undefined) return next ?? backlog.pop() ?? this.takeReady();
    if (next === undefined) return urgent;
    backlog.push(next, lane);
    if (lanes.current === lane) lanes.current = lanes.open();
    return urgent;
  }

  /** For a worker that has found nothing else. */
  resumePaused(): Fiber | undefined {
    for (let wasPending = false; !wasPending && this.ready.length === 0 && this.paused.length > 0; ) {
      const pause = this.paused.shift() as Future<void>;
      wasPending = pause.state === PENDING;
      pause.resolve();
    }
    return this.takeReady();
  }

  /** Offers what the policy allows: the backlog, and then those that are ready. */
  offerSpareFibers(): void {
    const { backlog, lanes, ready } = this;
    while (backlog.offerOldest() && ready.length > 0 && backlog.pushOffered(ready.peek() as Fiber, lanes.open()))
      ready.shift();
  }

  private takeReady(): Fiber | undefined {
    return this.lanes.enter(this.ready.shift());
  }

  private isTurnOver(): boolean {
    return this.slicesInTurn > 0 && this.slicesInTurn >= slicesInTurn(this.backlog.size, this.hasCancelled);
  }

  private rotate(next: Fiber | undefined): Fiber | undefined {
    const { backlog } = this;
    this.slicesInTurn = 0;
    if (next !== undefined) backlog.push(next);
    backlog.rotate(this.hasCancelled);
    this.hasCancelled = false;
    return backlog.pop() ?? this.takeReady();
  }
}
