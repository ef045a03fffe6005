import { AllOf } from '../../base/all-of.ts';
import { FULFILLED, Future, PENDING } from '../../base/future.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Cells } from '../joins/cells.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import type { Moves } from '../stealing/moves.ts';
import { discardParcel } from '../stealing/parcel.ts';
import { dueAbort, mayInterrupt } from './cancellation.ts';
import { Fiber, Input, Place, Trait } from './fiber.ts';
import type { Frame } from './frame.ts';
import { PromiseWait } from './promise-wait.ts';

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
  private readonly thread: Thread;
  private readonly cells: Cells;
  private readonly outcomes: Outcomes;
  private readonly moves: Moves;
  private readonly makeReady: (fiber: Fiber) => void;
  private readonly blocked = new Set<Fiber>();
  /** Blocked since this worker last ran something else. */
  private readonly unparked: Fiber[] = [];

  /** To be bound to a fiber, which takes less than half the memory of a closure. */
  private readonly wakeIfSettled: (this: Fiber) => void;

  constructor(thread: Thread, cells: Cells, outcomes: Outcomes, moves: Moves, makeReady: (fiber: Fiber) => void) {
    this.thread = thread;
    this.cells = cells;
    this.outcomes = outcomes;
    this.moves = moves;
    this.makeReady = makeReady;
    const wake = (fiber: Fiber): void => this.wake(fiber);
    this.wakeIfSettled = function () {
      const { inputKind, input } = this;
      if (inputKind >= Input.awaited && input instanceof Future && input.state !== PENDING) wake(this);
    };
  }

  get isEmpty(): boolean {
    return this.blocked.size === 0;
  }

  /** Turns a settled wait into a value or an error. Otherwise it blocks the fiber and gives false. */
  takeAwaited(fiber: Fiber): boolean {
    const awaited = fiber.input as Future<unknown>;
    if (awaited.state === PENDING) {
      const abort = mayInterrupt(fiber) ? dueAbort(fiber) : undefined;
      if (abort === undefined) this.block(fiber);
      else fiber.give(Input.error, abort);
      return abort !== undefined;
    }
    if (fiber.inputKind === Input.outlasted) fiber.give(Input.value, undefined);
    else if (awaited.state === FULFILLED) fiber.give(Input.value, awaited.value);
    else {
      awaited.observe();
      if (awaited.value === fiber.extras?.cancelReason) dueAbort(fiber);
      fiber.give(Input.error, awaited.value);
      if (awaited instanceof Fiber && awaited.owner !== fiber && awaited.id !== 0) {
        fiber.ensureLegacy().handled.push(awaited.id);
      }
    }
    return true;
  }

  private block(fiber: Fiber): void {
    const awaited = fiber.input as Future<unknown>;
    const top = fiber.top as Frame;
    fiber.place = Place.blocked;
    this.blocked.add(fiber);
    // The extras would be most of what a waiting task takes.
    if (top.isAtSite && top.children === undefined && top.extras?.holdsOnly(awaited) && !mayInterrupt(fiber)) {
      top.extras = undefined;
      fiber.mark(Trait.ownsInput);
    }
    this.thread.observer?.blocked(top.definition, awaited);
    if (awaited instanceof PromiseWait) {
      this.pendingPromises++;
      this.newestPromise = awaited;
    } else if (this.thread.settings.workers > 1) this.unparked.push(fiber);
    awaited.subscribe(this.wakeIfSettled.bind(fiber));
  }

  wake(fiber: Fiber): void {
    if (fiber.place === Place.parked) this.unpark(fiber);
    if (fiber.place !== Place.blocked) return;
    if (fiber.input instanceof PromiseWait) this.pendingPromises--;
    this.blocked.delete(fiber);
    fiber.place = Place.here;
    this.makeReady(fiber);
  }

  /**
   * Call before running other work, which may take long. A fiber that waits for a child on another worker leaves a
   * copy in the child's cell, so that whoever ends the child can go on with it.
   */
  parkJoiners(): void {
    if (this.unparked.length === 0) return;
    const { cells, moves, thread } = this;
    for (const fiber of this.unparked.splice(0)) {
      const child = fiber.place === Place.blocked ? this.absentChildAwaitedBy(fiber) : undefined;
      if (child === undefined) continue;
      const parcel = moves.wrap(fiber);
      if (parcel === 0) continue;
      // Wrapping sweeps, which may have found the child ended and woken the fiber.
      if (fiber.place === Place.blocked && cells.park(child.id, child.cell, parcel)) {
        fiber.place = Place.parked;
        fiber.ensureExtras().parkedOn = child;
      } else discardParcel(thread, parcel);
    }
  }

  /** Takes the copy back, or finds that the fiber has gone on elsewhere. */
  unpark(fiber: Fiber): void {
    const extras = fiber.ensureExtras();
    const { id, cell } = extras.parkedOn as Fiber;
    const parcel = this.cells.unpark(id, cell);
    extras.parkedOn = undefined;
    if (parcel === 0) {
      this.blocked.delete(fiber);
      this.outcomes.depart(fiber);
      return;
    }
    discardParcel(this.thread, parcel);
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
    return this.outcomes.isLocal(child.id) ? child : undefined;
  }
}
