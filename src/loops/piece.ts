import { allOf } from '../base/all-of.ts';
import type { Clock } from '../base/clock.ts';
import { Future, PENDING, REJECTED } from '../base/future.ts';
import { asSmallInteger } from '../base/small-integers.ts';
import { Lifted } from '../coroutine/definition.ts';
import { stack, threw } from '../coroutine/unwinding.ts';
import { beginHolding, closeHeld, handHeldToScope } from '../thread/leaf-holds.ts';
import { cancelSiblings, hasOffers } from '../thread/tasks.ts';
import type { Copy, Ticket } from './copies.ts';
import { type Tally, tallyFrom } from './tally.ts';
import { LEAST_WORTH_SPLITTING, type Timing } from './timing.ts';

/** Consecutive leaves of a loop, of which one worker runs the first ones and gives the last ones away. */
export class Piece {
  readonly copy: Copy;
  ticket: Ticket | undefined;
  /** For the first piece of a loop, whose leaves are timed. */
  timing: Timing | undefined = undefined;
  private startedAt = 0;
  private patientUntil: number | undefined = undefined;
  private readonly start: number;
  private next: number;
  private end: number;
  /** For `parallelMap`, from the item with index `start`. */
  private readonly items: readonly unknown[] | undefined;
  private readonly tally: Tally;
  /** From `firstQueued` on: the handle of a leaf that has not ended, and the results and handles of later leaves. */
  private readonly queue: unknown[] = [];
  private firstQueued = 0;
  /** The pieces that it gave away, last leaves first. */
  private readonly given: Future<unknown>[] = [];
  private failed: Future<unknown> | undefined = undefined;

  constructor(copy: Copy, ticket: Ticket | undefined, lo: number, hi: number, items: readonly unknown[] | undefined) {
    this.copy = copy;
    this.ticket = ticket;
    this.start = this.next = lo;
    this.end = hi;
    this.items = items;
    this.tally = tallyFrom(copy.loop, lo);
    copy.pieces++;
  }

  get hasLeaves(): boolean {
    return this.next < this.end;
  }

  /** A piece that was expected to be short is split too, once it has proved not to be. */
  isWorthSplitting(clock: Clock): boolean {
    const { mayTravel, loop, timePerIteration } = this.copy;
    const remaining = this.end - this.next;
    if (!mayTravel || remaining <= loop.grain) return false;
    if (remaining <= (loop.stretch ?? 0) && hasOffers()) return false;
    if (remaining * timePerIteration > LEAST_WORTH_SPLITTING) return true;
    const now = clock.now();
    this.patientUntil ??= now + 2 * LEAST_WORTH_SPLITTING;
    return now > this.patientUntil;
  }

  /** Call before each run of leaves. */
  startTiming(clock: Clock): void {
    if (this.timing !== undefined && this.next === this.start) this.startedAt = clock.now();
  }

  /** Call after the last leaf has started. If some are blocked, the time so far says nothing. */
  stopTiming(clock: Clock): void {
    if (this.queue.length === 0) this.timing?.record((clock.now() - this.startedAt) / (this.end - this.start));
  }

  /** Calls the fast form of the body, so the stack may be unwinding afterwards. */
  runLeaf(): unknown {
    const { body, grain } = this.copy.loop;
    const lo = asSmallInteger(this.next);
    const hi = asSmallInteger(Math.min(lo + grain, this.end));
    this.next = hi;
    const first = this.items === undefined ? lo : this.items[lo - this.start];
    const second = this.items === undefined ? hi : lo;
    return body instanceof Lifted ? runLifted(body, first, second) : body.fast(1, first, second);
  }

  /** Hands the later half of the remaining leaves to `startPiece`. */
  split(startPiece: (lo: number, hi: number, items: unknown[] | undefined) => Future<unknown>): void {
    const { grain } = this.copy.loop;
    const { next, end, start } = this;
    const middle = next + Math.ceil(Math.ceil((end - next) / grain) / 2) * grain;
    this.given.push(this.watch(startPiece(middle, end, this.items?.slice(middle - start, end - start))));
    this.end = middle;
  }

  addResult(result: unknown): void {
    const { copy } = this;
    if (copy.snapshot.isSmall) copy.checkUnchanged();
    if (this.queue.length === 0) this.tally.add(result);
    else if (copy.loop.gather !== 'nothing') this.queue.push(result);
  }

  /** For a leaf that was captured. If it is blocked, the piece goes on with the next. */
  addHandle(leaf: Future<unknown>): void {
    this.failed?.take();
    if (leaf.state === PENDING) this.queue.push(this.watch(leaf));
    else this.addResult(leaf.take());
  }

  /** Takes the results that have come in, or throws the first error. */
  catchUp(): void {
    const { queue } = this;
    this.failed?.take();
    for (; this.firstQueued < queue.length; this.firstQueued++) {
      const queued = queue[this.firstQueued];
      if (queued instanceof Future && queued.state === PENDING) return;
      this.tally.add(queued instanceof Future ? queued.take() : queued);
      queue[this.firstQueued] = undefined;
    }
    queue.length = this.firstQueued = 0;
  }

  /** What to wait for after the last leaf has started. */
  unfinished(): Future<unknown> | undefined {
    if (this.queue.length + this.given.length === 0) return undefined;
    return allOf([...this.queue.filter((queued) => queued instanceof Future), ...this.given]);
  }

  /** Gives the parts of its tally, once nothing is unfinished. */
  finish(): unknown {
    const { copy, given, tally } = this;
    this.catchUp();
    for (let i = given.length - 1; i >= 0; i--) tally.append(given[i].take());
    if (--copy.pieces === 0) copy.checkUnchanged();
    return tally.parts;
  }

  private watch(child: Future<unknown>): Future<unknown> {
    child.subscribe(() => {
      if (child.state !== REJECTED || this.failed !== undefined) return;
      this.failed = child;
      cancelSiblings(child);
    });
    return child;
  }
}

function runLifted({ definition, captured }: Lifted, first: unknown, second: unknown): unknown {
  beginHolding();
  stack.beforeChild = handHeldToScope;
  try {
    return definition.fast(1, captured, first, second);
  } catch (error) {
    return threw(definition, error);
  } finally {
    stack.beforeChild = undefined;
    if (stack.unwinding) handHeldToScope();
    else closeHeld();
  }
}
