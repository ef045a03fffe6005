import type { Deque } from '../deque/deque.ts';
import { type Fiber, Place } from './fiber.ts';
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
    this.deque = memory.deque(worker.index);
    this.window = worker.isAlone ? 0 : Math.min(MOST_WINDOW, Math.max(LEAST_WINDOW, settings.nodes * settings.workers));
  }

  get isEmpty(): boolean {
    return this.fibers.length === 0;
  }

  get hasOffers(): boolean {
    return this.deque.size() > 0;
  }

  wantsOffer(): boolean {
    return this.window > 0 && this.worker.pace.allowsOffer() && this.deque.size() < this.window;
  }

  push(fiber: Fiber): void {
    this.fibers.push(fiber);
    this.batchStart = this.fibers.length;
  }

  /** For a child whose parent runs on. */
  queue(child: Fiber): void {
    this.fibers.push(child);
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

  pop(): Fiber | undefined {
    for (let fiber = this.fibers.at(-1); fiber !== undefined; fiber = this.fibers.at(-1)) {
      if (fiber.place === Place.offered && !this.withdraw(fiber)) continue;
      this.removeNewest();
      return fiber;
    }
    return undefined;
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
  pushOffered(fiber: Fiber): boolean {
    if (!this.offer(fiber)) return false;
    this.push(fiber);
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

  private removeNewest(): void {
    this.fibers.pop();
    this.batchStart = this.fibers.length;
    this.nextToOffer = Math.min(this.nextToOffer, this.batchStart);
  }
}
