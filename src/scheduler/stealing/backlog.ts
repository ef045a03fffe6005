import type { Deque } from '../../deque/deque.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { type Fiber, Place, Trait } from '../fibers/fiber.ts';
import { announceWork } from '../idle/wake.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import { Elders } from '../turns/elders.ts';
import type { Lanes } from '../turns/lanes.ts';
import { type Moves, PUT_OFF } from './moves.ts';
import type { OfferPolicy } from './offer-policy.ts';
import { discardParcel } from './parcel.ts';

const NONE = 2 ** 30 - 1;

/**
 * The fibers that a worker has put aside, oldest first. The worker takes the newest. It offers the oldest few to
 * thieves by pushing encoded copies on its deque, in the same order, and keeps the originals in case none comes.
 */
export class Backlog {
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly lanes: Lanes;
  private readonly offers: OfferPolicy;
  private readonly moves: Moves;
  private readonly outcomes: Outcomes;
  private readonly deque: Deque;
  private readonly fibers: Fiber[] = [];
  private readonly elders = new Elders();
  /** Those whose copies went on the deque, in its order. Thieves may have the first few. */
  private readonly offered: Fiber[] = [];
  /** Those before this index are offered or cannot be. */
  private nextToOffer = 0;
  /** The index of the oldest of those that is offered only to a thief who asks. */
  private firstPutOff = NONE;
  /** Where the children that the running task has queued begin. */
  private batchStart = 0;
  /** Whether a child that has not started, and is not bound here, was wanted and could not be offered. */
  private hasKeptChild = false;

  constructor(thread: Thread, board: Board, lanes: Lanes, offers: OfferPolicy, moves: Moves, outcomes: Outcomes) {
    this.thread = thread;
    this.board = board;
    this.lanes = lanes;
    this.offers = offers;
    this.moves = moves;
    this.outcomes = outcomes;
    this.deque = thread.memory.deque(thread.index - FIRST_WORKER);
  }

  get isEmpty(): boolean {
    return this.fibers.length === 0;
  }

  get size(): number {
    return this.fibers.length;
  }

  get hasOffers(): boolean {
    return this.deque.size() > 0;
  }

  /** Whether any entry does not come after the running fiber, and all above it, in serial order. */
  get isOutOfOrder(): boolean {
    return this.lanes.isMixed || this.elders.areCovered;
  }

  /** Whether all that can be offered is. */
  get isAllOffered(): boolean {
    return this.nextToOffer === this.fibers.length;
  }

  /** Whether anything may wait for an offered fiber. It hears nothing from a thief until the fiber is found to be stolen. */
  get hasAwaitedOffers(): boolean {
    return this.offered.length > this.offers.window || this.offered.some(({ hasListeners }) => hasListeners);
  }

  wantsOffer(): boolean {
    return this.offers.window > 0 && this.offers.allowsOffer() && this.deque.size() < this.offers.window;
  }

  push(fiber: Fiber, lane = this.lanes.current): void {
    this.add(fiber, lane);
    this.batchStart = this.fibers.length;
  }

  /** At a spawn whose child has not started: puts one of the two aside, and gives the one to run. */
  divide(parent: Fiber, child: Fiber): Fiber {
    if (this.offerOldest()) {
      if (this.pushOffered(parent)) return child;
      if (this.offerChild(child)) return parent;
      this.offers.dropPoke();
    }
    this.push(parent);
    return child;
  }

  /** For a child whose parent runs on, perhaps only to its wait. An offer is then better made once the batch is in order. */
  queue(child: Fiber, isWaitNext: boolean): void {
    this.add(child, this.lanes.current);
    if (!isWaitNext) this.offerOldest();
  }

  /** The same for a child that a callback has started, and that so has no place in the order of the current lane. */
  queueApart(child: Fiber): void {
    const { fibers, lanes } = this;
    const followsSibling = fibers.length > this.batchStart && fibers.at(-1)?.owner === child.owner;
    if (!followsSibling) this.endBatch();
    this.add(child, followsSibling ? lanes.last : lanes.open());
    this.offerOldest();
  }

  /** What `pushAll` pushes counts as queued, the topmost first. It may end the batch that has begun. */
  queueStack(pushAll: () => void): void {
    const { batchStart } = this;
    pushAll();
    this.batchStart = Math.min(batchStart, this.fibers.length);
    for (const fiber of this.takeBatch()) this.add(fiber, this.lanes.current);
  }

  /** Makes the children just queued run in the order in which they were started. Their offers are to be made again. */
  endBatch(): void {
    if (this.fibers.length > this.batchStart + 1) {
      const lane = this.lanes.last;
      this.pushLane(this.takeBatch(), lane);
    }
    this.batchStart = this.fibers.length;
  }

  /** The same once their parent is known. `taken` has them, if `takeBatch` has removed them. */
  endBatchOf(parent: Fiber, hasElders: boolean, taken: Fiber[] | undefined): void {
    const { batchStart, fibers } = this;
    if (taken === undefined) this.endBatch();
    else this.pushLane(taken, this.lanes.current);
    if (hasElders && fibers.length > batchStart)
      this.elders.noteCovered(fibers[this.lanes.findBelow(batchStart)], parent);
  }

  /** The same for children that were started in the opposite order. */
  endReversedBatch(): void {
    this.batchStart = this.fibers.length;
  }

  /** Removes the children just queued that no thief has, and gives them in the order in which to push them again. */
  takeBatch(): Fiber[] {
    const { fibers, batchStart } = this;
    const children: Fiber[] = [];
    while (fibers.length > batchStart) {
      const child = fibers[fibers.length - 1];
      const wasOffered = child.place === Place.offered;
      if (!this.keepsNewest(child)) continue;
      if (wasOffered) this.offers.allow(1);
      this.removeNewest();
      children.push(child);
    }
    return children;
  }

  /** Its lane becomes the current one. */
  pop(): Fiber | undefined {
    for (let fiber = this.fibers.at(-1); fiber !== undefined; fiber = this.fibers.at(-1)) {
      if (!this.keepsNewest(fiber)) continue;
      this.lanes.current = this.lanes.last;
      this.removeNewest();
      return fiber;
    }
    return undefined;
  }

  /**
   * Puts the current lane at the bottom, and the others above it so that the oldest is on top. That one counts as new.
   * Covered elders go to the top of their lane, and if `liftsCancelled`, cancelled fibers above all.
   */
  rotate(liftsCancelled: boolean): void {
    const { lanes } = this;
    const { current } = lanes;
    const fibersOf = lanes.divide(this.fibers);
    for (const [lane, fibers] of fibersOf) fibersOf.set(lane, this.elders.inSerialOrder(fibers));
    while (this.pop() !== undefined);
    const staying = new Map<number, Fiber[]>();
    const lifted: Fiber[][] = [];
    const isLifted = (fiber: Fiber): boolean => liftsCancelled && fiber.has(Trait.cancelled);
    for (const [lane, fibers] of fibersOf) {
      const kept = fibers.filter(({ place }) => place !== Place.away);
      const rest = kept.filter((fiber) => !isLifted(fiber));
      if (rest.length > 0) staying.set(lane, rest);
      if (rest.length < kept.length) lifted.push(kept.filter(isLifted));
    }
    const others = [...staying.keys()].filter((lane) => lane !== current).sort((a, b) => b - a);
    for (const lane of [current, ...others])
      this.pushLane(staying.get(lane) ?? [], lane === others.at(-1) ? lanes.open() : lane);
    for (const fibers of lifted) this.pushLane(fibers, lanes.open());
  }

  /** Takes back the offer of a fiber. It fails unless the fiber is the newest and no thief has it. */
  withdraw(fiber: Fiber): boolean {
    if (this.fibers.at(-1) !== fiber) return false;
    if (!this.takeOfferBack()) {
      this.removeNewest();
      this.outcomes.depart(fiber);
      return false;
    }
    this.nextToOffer = this.fibers.length - 1;
    return true;
  }

  /** Takes back the offers from that index on that no thief has, so that each fiber is considered anew. */
  reconsider(from = 0): void {
    for (; this.nextToOffer > from; this.nextToOffer--) {
      const fiber = this.fibers[this.nextToOffer - 1];
      if (fiber.place !== Place.offered) continue;
      if (this.takeOfferBack()) this.offers.allow(1);
      else this.outcomes.depart(fiber);
    }
    this.firstPutOff = NONE;
  }

  /** Otherwise a stolen fiber is missed only when all above it have run, and they may never end. */
  findStolen(): void {
    const { offered } = this;
    for (const fiber of offered.splice(0, offered.length - this.deque.size())) this.outcomes.depart(fiber);
  }

  /** Offers what the policy allows. Says whether there is a wish for more. */
  offerOldest(): boolean {
    const { fibers, firstPutOff } = this;
    // The oldest is the most work, so a thief that asks should get that and not what came later.
    if (firstPutOff < this.nextToOffer && this.offers.isAsked) this.reconsider(firstPutOff);
    while (this.wantsOffer()) {
      if (this.nextToOffer === fibers.length) return true;
      const index = this.nextToOffer++;
      const isPutOff = fibers[index].place !== Place.away && this.offer(fibers[index]) === PUT_OFF;
      if (isPutOff && index < this.firstPutOff && this.moves.waitsForThief(fibers[index])) this.firstPutOff = index;
    }
    return false;
  }

  /** Call it before a fiber runs, once all that can be offered is. */
  dropPokeIfInVain(): void {
    if (this.hasKeptChild) this.offers.dropPoke();
    this.hasKeptChild = false;
  }

  /** Adds the fiber only if it can be offered. Call it after `offerOldest` gave true. */
  pushOffered(fiber: Fiber, lane = this.lanes.current): boolean {
    if (this.offer(fiber) <= 0) return false;
    this.push(fiber, lane);
    this.nextToOffer = this.fibers.length;
    return true;
  }

  private pushLane(fibers: readonly Fiber[], lane: number): void {
    for (const fiber of fibers) this.push(fiber, lane);
  }

  /** Removes it if a thief has it. */
  private keepsNewest(fiber: Fiber): boolean {
    if (fiber.place !== Place.away) return fiber.place !== Place.offered || this.withdraw(fiber);
    this.removeNewest();
    return false;
  }

  /** For the newest offer. Gives false if a thief has it. */
  private takeOfferBack(): boolean {
    const fiber = this.offered.pop() as Fiber;
    const parcel = this.deque.pop();
    if (parcel === 0) return false;
    discardParcel(this.thread, parcel);
    fiber.place = Place.here;
    return true;
  }

  private offerChild(child: Fiber): boolean {
    return this.moves.copyToOffer(child) && this.pushOffered(child);
  }

  /** Gives what `wrapToOffer` does. */
  private offer(fiber: Fiber): number {
    const parcel = this.moves.wrapToOffer(fiber);
    this.hasKeptChild = parcel <= 0 && fiber.isUnstarted && !fiber.has(Trait.bound);
    if (parcel <= 0) return parcel;
    fiber.place = Place.offered;
    this.offers.noteOffer();
    this.offered.push(fiber);
    this.deque.push(parcel);
    announceWork(this.thread, this.board);
    return parcel;
  }

  private add(fiber: Fiber, lane: number): void {
    this.lanes.add(this.fibers.length, lane);
    this.fibers.push(fiber);
  }

  private removeNewest(): void {
    this.elders.noteRemoved(this.fibers.pop() as Fiber);
    this.lanes.remove(this.fibers.length);
    this.batchStart = this.fibers.length;
    this.nextToOffer = Math.min(this.nextToOffer, this.batchStart);
    if (this.firstPutOff >= this.batchStart) this.firstPutOff = NONE;
  }
}
