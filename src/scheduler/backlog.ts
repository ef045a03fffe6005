import type { Deque } from '../deque/deque.ts';
import { type Fiber, Place } from './fiber.ts';
import type { Lanes } from './lanes.ts';
import type { Worker } from './worker.ts';

/** More than this many offers do not lie in a deque at once, unless the cluster has more workers. */
const LEAST_WINDOW = 16;
const MOST_WINDOW = 64;

/**
 * The fibers that a worker has put aside, oldest first. The worker takes the newest. It offers the oldest few to
 * thieves by pushing encoded copies on its deque, in the same order, and keeps the originals in case none comes.
 */
export class Backlog {
  private readonly worker: Worker;
  private readonly lanes: Lanes;
  private readonly deque: Deque;
  private readonly window: number;
  private readonly fibers: Fiber[] = [];
  /** Those before this index are offered or cannot be. */
  private nextToOffer = 0;
  /** Where the children that the running task has queued begin. */
  private batchStart = 0;

  constructor(worker: Worker) {
    const { memory, settings } = worker.thread;
    this.worker = worker;
    this.lanes = worker.lanes;
    this.deque = memory.deque(worker.index);
    this.window = worker.isAlone ? 0 : Math.min(MOST_WINDOW, Math.max(LEAST_WINDOW, settings.nodes * settings.workers));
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

  wantsOffer(): boolean {
    return this.window > 0 && this.worker.pace.allowsOffer() && this.deque.size() < this.window;
  }

  push(fiber: Fiber, lane = this.lanes.current): void {
    this.add(fiber, lane);
    this.batchStart = this.fibers.length;
  }

  /** For a child whose parent runs on. */
  queue(child: Fiber): void {
    this.add(child, this.lanes.current);
    this.offerOldest();
  }

  /** The same for a child that a callback has started, and that so has no place in the order of the current lane. */
  queueApart(child: Fiber): void {
    const { fibers, lanes } = this;
    const followsSibling = fibers.length > this.batchStart && fibers.at(-1)?.owner === child.owner;
    if (!followsSibling) this.endBatch();
    this.add(child, followsSibling ? lanes.last : lanes.open());
    this.offerOldest();
  }

  /** Makes the children just queued run in the order in which they were started. */
  endBatch(): void {
    const { fibers } = this;
    for (let low = Math.max(this.batchStart, this.nextToOffer), high = fibers.length - 1; low < high; low++, high--) {
      [fibers[low], fibers[high]] = [fibers[high], fibers[low]];
    }
    this.batchStart = fibers.length;
  }

  /** Removes the children just queued that no thief has, and gives them in the order in which to push them again. */
  takeBatch(): Fiber[] {
    const { fibers, batchStart } = this;
    const children: Fiber[] = [];
    while (fibers.length > batchStart) {
      const child = fibers[fibers.length - 1];
      if (child.place === Place.offered) {
        if (!this.withdraw(child)) continue;
        this.worker.pace.refundOffer();
      }
      this.removeNewest();
      children.push(child);
    }
    return children;
  }

  /** Its lane becomes the current one. */
  pop(): Fiber | undefined {
    for (let fiber = this.fibers.at(-1); fiber !== undefined; fiber = this.fibers.at(-1)) {
      if (fiber.place === Place.offered && !this.withdraw(fiber)) continue;
      this.lanes.current = this.lanes.last;
      this.removeNewest();
      return fiber;
    }
    return undefined;
  }

  /** Puts the current lane at the bottom, and the others above it so that the oldest is on top. That one counts as new. */
  rotate(): void {
    const { lanes } = this;
    const { current } = lanes;
    const fibersOf = new Map<number, Fiber[]>();
    for (let fiber = this.pop(); fiber !== undefined; fiber = this.pop()) {
      if (fibersOf.get(lanes.current)?.push(fiber) === undefined) fibersOf.set(lanes.current, [fiber]);
    }
    const others = [...fibersOf.keys()].filter((lane) => lane !== current).sort((a, b) => b - a);
    for (const lane of [current, ...others]) {
      const renumbered = lane === others.at(-1) ? lanes.open() : lane;
      for (const fiber of fibersOf.get(lane)?.reverse() ?? []) this.push(fiber, renumbered);
    }
  }

  /** Takes back the offer of a fiber. It fails unless the fiber is the newest and no thief has it. */
  withdraw(fiber: Fiber): boolean {
    if (this.fibers.at(-1) !== fiber) return false;
    const parcel = this.deque.pop();
    if (parcel === 0) {
      this.removeNewest();
      this.worker.depart(fiber);
      return false;
    }
    this.worker.thread.memory.heap.free(parcel);
    fiber.place = Place.here;
    this.nextToOffer = this.fibers.length - 1;
    return true;
  }

  /** Offers what the pace and the window allow. Says whether there is a wish for more. */
  offerOldest(): boolean {
    while (this.wantsOffer()) {
      if (this.nextToOffer === this.fibers.length) return true;
      this.offer(this.fibers[this.nextToOffer++]);
    }
    return false;
  }

  /** Adds the fiber only if it can be offered. Call it after `offerOldest` gave true. */
  pushOffered(fiber: Fiber, lane = this.lanes.current): boolean {
    if (!this.offer(fiber)) return false;
    this.push(fiber, lane);
    this.nextToOffer = this.fibers.length;
    return true;
  }

  private offer(fiber: Fiber): boolean {
    const parcel = this.worker.moves.wrap(fiber);
    if (parcel === 0) return false;
    fiber.place = Place.offered;
    this.deque.push(parcel);
    this.worker.exchange.announceWork();
    return true;
  }

  private add(fiber: Fiber, lane: number): void {
    this.lanes.add(this.fibers.length, lane);
    this.fibers.push(fiber);
  }

  private removeNewest(): void {
    this.fibers.pop();
    this.lanes.remove(this.fibers.length);
    this.batchStart = this.fibers.length;
    this.nextToOffer = Math.min(this.nextToOffer, this.batchStart);
  }
}
