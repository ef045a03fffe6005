import { AllOf } from '../base/all-of.ts';
import { Future, PENDING } from '../base/future.ts';
import { mayInterrupt } from './cancellation.ts';
import { Fiber, Input, Place, Trait } from './fiber.ts';
import type { Frame } from './frame.ts';
import { PromiseWait } from './promise-wait.ts';
import type { Worker } from './worker.ts';

export interface Waiter {
  readonly task: string;
  readonly location: string;
  readonly waitsFor: string;
}

/** The fibers of a worker that wait for something. */
export class Waits {
  pendingPromises = 0;
  /** The promise that a task began to wait for last. It often settles within a few microtasks. */
  newestPromise: Future<unknown> | undefined = undefined;
  private readonly worker: Worker;
  private readonly blocked = new Set<Fiber>();
  /** Blocked since this worker last ran something else. */
  private readonly unparked: Fiber[] = [];

  /** To be bound to a fiber, which takes less than half the memory of a closure. */
  private readonly wakeIfSettled: (this: Fiber) => void;

  constructor(worker: Worker) {
    this.worker = worker;
    this.wakeIfSettled = function () {
      const { inputKind, input } = this;
      if (inputKind >= Input.awaited && input instanceof Future && input.state !== PENDING) worker.waits.wake(this);
    };
  }

  block(fiber: Fiber): void {
    const awaited = fiber.input as Future<unknown>;
    const top = fiber.top as Frame;
    fiber.place = Place.blocked;
    this.blocked.add(fiber);
    // The extras would be most of what a waiting task takes.
    if (top.isAtSite && top.children === undefined && top.extras?.holdsOnly(awaited) && !mayInterrupt(fiber)) {
      top.extras = undefined;
      fiber.mark(Trait.ownsInput);
    }
    this.worker.thread.observer?.blocked(top.definition, awaited);
    if (awaited instanceof PromiseWait) {
      this.pendingPromises++;
      this.newestPromise = awaited;
    } else if (this.worker.thread.settings.workers > 1) this.unparked.push(fiber);
    awaited.subscribe(this.wakeIfSettled.bind(fiber));
  }

  wake(fiber: Fiber): void {
    if (fiber.place === Place.parked) this.unpark(fiber);
    if (fiber.place !== Place.blocked) return;
    if (fiber.input instanceof PromiseWait) this.pendingPromises--;
    this.blocked.delete(fiber);
    fiber.place = Place.here;
    this.worker.makeReady(fiber);
  }

  /**
   * Call before running other work, which may take long. A fiber that waits for a child on another worker leaves a
   * copy in the child's cell, so that whoever ends the child can go on with it.
   */
  parkJoiners(): void {
    if (this.unparked.length === 0) return;
    const { exchange, moves, thread } = this.worker;
    for (const fiber of this.unparked.splice(0)) {
      const child = fiber.place === Place.blocked ? this.absentChildAwaitedBy(fiber) : undefined;
      if (child === undefined) continue;
      const parcel = moves.wrap(fiber);
      if (parcel === 0) continue;
      // Wrapping sweeps, which may have found the child ended and woken the fiber.
      if (fiber.place === Place.blocked && exchange.cells.park(child.id, child.cell, parcel)) {
        fiber.place = Place.parked;
        fiber.ensureExtras().parkedOn = child;
      } else thread.memory.heap.free(parcel);
    }
  }

  /** Takes the copy back, or finds that the fiber has gone on elsewhere. */
  unpark(fiber: Fiber): void {
    const extras = fiber.ensureExtras();
    const { id, cell } = extras.parkedOn as Fiber;
    const parcel = this.worker.exchange.cells.unpark(id, cell);
    extras.parkedOn = undefined;
    if (parcel === 0) {
      this.blocked.delete(fiber);
      this.worker.depart(fiber);
      return;
    }
    this.worker.thread.memory.heap.free(parcel);
    fiber.place = Place.blocked;
    this.unparked.push(fiber);
  }

  list(): Waiter[] {
    return [...this.blocked].map(({ top, input }) => ({
      task: (top?.definition ?? top?.caller?.definition)?.name ?? '(unnamed)',
      location: (top?.definition ?? top?.caller?.definition)?.location ?? '',
      waitsFor: (input as Future<unknown>).describe(),
    }));
  }

  private absentChildAwaitedBy(fiber: Fiber): Fiber | undefined {
    const { input } = fiber;
    const child = input instanceof AllOf ? input.parts.findLast(({ state }) => state === PENDING) : input;
    if (!(child instanceof Fiber) || child.owner !== fiber || child.place !== Place.away) return undefined;
    return this.worker.exchange.isLocal(child.id) ? child : undefined;
  }
}
