import { allOf } from '../base/all-of.ts';
import { Future, PENDING } from '../base/future.ts';
import { asSmallInteger } from '../base/small-integers.ts';
import type { Placement } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { type Bounds, boundsOf, Underway } from './bounds.ts';
import type { Copy, Locator } from './copies.ts';
import { FirstFailure } from './first-failure.ts';
import { type Given, Items, Stock } from './items.ts';
import { runBody, runItems } from './leaves.ts';
import { EarlySealer } from './sealed.ts';
import { type Tally, tallyFrom } from './tally.ts';
import { Worth } from './worth.ts';

/** Consecutive leaves of a loop, of which one worker runs the first ones and gives the last ones away. */
export class Piece {
  readonly copy: Copy;
  locator: Locator | undefined;
  /** Where the pieces that it gives away belong, if not where it does. */
  placement: Placement | undefined = undefined;
  /** Until then it gives nothing away. */
  staysWholeUntil: number | undefined = undefined;
  /** Whether it began as the whole loop. */
  isWhole = false;
  /** Whether it is that, and has yet to get its `Worth`. */
  isUnjudged = false;
  /** With `concurrency`: how many more leaves may be under way. */
  private freeSlots = Number.POSITIVE_INFINITY;
  /** Those, and the slots of its own leaves that are. */
  private slots = Number.POSITIVE_INFINITY;
  private leastLeaves = 1;
  private cameFine = false;
  private readonly start: number;
  private next: number;
  private end: number;
  private readonly items: Items | undefined;
  private readonly tally: Tally;
  /** From `firstQueued` on: the handle of a leaf that has not ended, and the results and handles of later leaves. */
  private readonly queue: unknown[] = [];
  private firstQueued = 0;
  private results = 0;
  /** The pieces that it gave away, last leaves first. */
  private readonly given: Future<unknown>[] = [];
  private readonly failure = new FirstFailure();

  constructor(copy: Copy, locator: Locator | undefined, lo: number, hi: number, items: Given | undefined) {
    this.copy = copy;
    this.locator = locator;
    this.start = this.next = lo;
    this.end = hi;
    if (items !== undefined) copy.stock ??= new Stock();
    this.items = items === undefined ? undefined : new Items(copy.stock as Stock, lo, items);
    const repeats = copy.hasCallersValues ? undefined : copy.stock?.repeatsInResults;
    this.tally = tallyFrom(copy.loop, lo, repeats && new EarlySealer(copy.collector, repeats));
    copy.pieces++;
  }

  bound(bounds: Bounds | undefined): this {
    if (bounds === undefined) return this;
    this.slots = this.freeSlots = bounds[0] || this.slots;
    this.leastLeaves = bounds[1];
    this.cameFine = bounds[2];
    return this;
  }

  /** Call it before the first split. */
  judge(hasSlots = false): void {
    if (!this.isUnjudged) return;
    this.isUnjudged = false;
    this.copy.worth = Worth.of(currentThread(), this.copy, this.items?.own, hasSlots);
  }

  /** Something to wait for before the next leaf: room, if too many are under way, or its item. */
  whenReady(): Future<unknown> | undefined {
    return this.whenRoom() ?? this.items?.reach(this.next);
  }

  private whenRoom(): Future<void> | undefined {
    const { underway } = this.copy;
    if (this.freeSlots === Number.POSITIVE_INFINITY) return underway?.whenFewer(this.start);
    return this.freeSlots > 0 ? undefined : underway?.nextEnd();
  }

  /** Whether it is the whole of a map, on the worker where the results are wanted. */
  get collects(): boolean {
    return this.isWhole && this.copy.stock?.originals !== undefined;
  }

  get hasLeaves(): boolean {
    return this.next < this.end;
  }

  /** Whether its leaves are known to be short. A thief that asks is then answered at once, so nothing is offered ahead. */
  get isFine(): boolean {
    return this.cameFine || this.copy.worth?.isFine === true || this.copy.stock?.isFine === true;
  }

  get canSplit(): boolean {
    const { loop, mayTravel, worth } = this.copy;
    const isLongEnough = this.end - this.next > this.leastLeaves * loop.grain;
    return mayTravel && (worth === undefined || worth.pays || worth.isOnTrial) && isLongEnough && this.freeSlots > 1;
  }

  /** For a piece whose first leaf has been called already. */
  passLeaf(): void {
    this.next = Math.min(this.next + this.copy.loop.grain, this.end);
  }

  /** Calls the fast form of the body, so the stack may be unwinding afterwards. */
  runLeaf(depth: number): unknown {
    const { body, grain } = this.copy.loop;
    const lo = asSmallInteger(this.next);
    const hi = asSmallInteger(Math.min(lo + grain, this.end));
    this.next = hi;
    const { items } = this;
    return items === undefined ? runBody(body, depth, lo, hi) : runBody(body, depth, items.list[lo - items.first], lo);
  }

  /** Like `runLeaf`, but a map goes on for as long as its results need only be listed. It gives the last. */
  runLeaves(depth: number): unknown {
    const { items, tally, copy } = this;
    if (items === undefined || copy.underway !== undefined || copy.isStrict) return this.runLeaf(depth);
    const untilCheck = 2 ** (32 - Math.clz32(this.results)) - this.results;
    const atHand = Math.min(this.end, items.end) - this.next;
    const count = Math.min(atHand, untilCheck, tally.untilNotice, copy.worth?.untilLook ?? untilCheck);
    const list = tally.parts as unknown[];
    const { length } = list;
    const result = runItems(copy.loop.body, depth, items.list, items.first, this.next, this.next + count, list);
    const listed = list.length - length;
    this.next += listed + 1;
    this.results += listed;
    copy.worth?.noteLeaves(listed);
    return result;
  }

  /** Hands the later half of the remaining leaves to `startPiece`, or with slots, a share in proportion to those that it gets. On trial it hands over all but the first. */
  split(startPiece: (lo: number, hi: number, items: Given | undefined, bounds?: Bounds) => Future<unknown>): void {
    const { next, end, freeSlots, leastLeaves } = this;
    const unit = this.copy.loop.grain * leastLeaves;
    const slots = Number.isFinite(freeSlots) ? Math.floor(freeSlots / 2) : 0;
    const units = Math.ceil((end - next) / unit);
    const kept = slots > 0 ? 1 - slots / this.slots : 0.5;
    const isOnTrial = this.copy.worth?.offerOnTrial() === true;
    const middle = next + (isOnTrial ? 1 : Math.min(units - 1, Math.ceil(units * kept))) * unit;
    const bounds = boundsOf(slots || undefined, leastLeaves, this.isFine);
    const piece = startPiece(middle, end, this.items?.givenBetween(middle, end), bounds);
    this.given.push(this.failure.watch(piece));
    this.lendSlots(slots, slots, piece);
    this.end = middle;
  }

  private lendSlots(taken: number, givenAway: number, to: Future<unknown>): void {
    if (this.slots === Number.POSITIVE_INFINITY) return;
    this.freeSlots -= taken;
    this.slots -= givenAway;
    to.subscribe(() => {
      this.freeSlots += taken;
      this.slots += givenAway;
      this.copy.underway?.wake();
    });
  }

  addResult(result: unknown): void {
    const { copy } = this;
    const { worth } = copy;
    const { gather } = copy.loop;
    this.results++;
    copy.checkAfter(this.results);
    if (this.queue.length === 0) {
      this.tally.add(result);
      if (gather === 'combined') worth?.noteSubtrees(this.tally.parts as unknown[]);
    } else if (gather !== 'nothing') this.queue.push(result);
    worth?.noteLeaf(result);
  }

  /** For a leaf that was captured. If it is blocked, the piece goes on with the next. */
  addHandle(leaf: Future<unknown>): void {
    this.failure.throwIfAny();
    if (leaf.state !== PENDING) this.addResult(leaf.take());
    else {
      this.copy.worth?.noteWait();
      this.queue.push(this.failure.watch(leaf));
      this.lendSlots(1, 0, leaf);
      this.copy.underway ??= new Underway(currentThread());
      this.copy.underway.add(leaf);
    }
  }

  /** Takes the results that have come in, or throws the first error. */
  catchUp(): void {
    const { queue } = this;
    this.failure.throwIfAny();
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
    this.copy.underway?.noteLastLeafOf(this.start);
    if (this.queue.length + this.given.length === 0) return undefined;
    return allOf([...this.queue.filter((queued) => queued instanceof Future), ...this.given]);
  }

  /** Gives the parts of its tally, once nothing is unfinished. */
  finish(): unknown {
    const { copy, given, tally } = this;
    this.catchUp();
    for (let i = given.length - 1; i >= 0; i--) tally.append(given[i].take());
    if (--copy.pieces === 0) copy.checkUnchanged();
    if (this.isWhole) copy.worth?.noteEnd();
    return tally.parts;
  }
}
