import type { Future } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { currentThread, threadSlot } from './thread.ts';

export { allOf } from '../base/all-of.ts';

export interface Placement {
  readonly node: number;
  /** The task and its descendants may leave the node for one that has long been idle. Otherwise it never leaves. */
  readonly soft?: boolean;
  /** For the running node: its other workers may steal the task. */
  readonly anyWorker?: boolean;
}

export interface StartedTask {
  readonly handle: PromiseLike<unknown>;
  cancel(reason: Error): void;
}

/** Keeps thieves from a worker's offers: for long after `pause`, and after `resume` for as long as a short leaf takes. */
export interface OfferHold {
  pause(): void;
  resume(): void;
  end(): void;
}

/** What the scheduler does for the layers that stand on it or beside it. */
export interface Tasks {
  start(definition: Definition, args: unknown[], placement?: Placement): Future<unknown>;
  /** May run a child at once. Gives undefined if it is to be started instead. */
  call?(definition: Definition, args: unknown[]): Future<unknown> | undefined;
  startTied(definition: Definition, args: unknown[]): Future<unknown>;
  startCancellable(definition: Definition, args: unknown[]): StartedTask;
  /** How many tasks of this thread wait for a native promise. */
  pendingPromises(): number;
  wantsWork(): boolean;
  isAskedForWork(): boolean;
  holdOffers(): OfferHold | undefined;
  runningRootId(): number;
  noteStay(place: Definition, since: number, explain: () => string | undefined): void;
  cancelSiblings(child: Future<unknown>): void;
  cancellation(): unknown;
}

export const tasksSlot = threadSlot<Tasks>();

/** Queues a child of the running task, or on the main thread a root. Small arguments are copied at once. */
export function startTask(definition: Definition, args: unknown[], placement?: Placement): Future<unknown> {
  return tasksSlot.get(currentThread()).start(definition, args, placement);
}

/** The same for a child that the user's code starts, which may also run at once. */
export function startUsersTask(definition: Definition, args: unknown[]): Future<unknown> {
  const tasks = tasksSlot.get(currentThread());
  return tasks.call?.(definition, args) ?? tasks.start(definition, args);
}

/** Queues a child that gets its arguments as they are and never leaves this worker. */
export function startTiedTask(definition: Definition, args: unknown[]): Future<unknown> {
  return tasksSlot.get(currentThread()).startTied(definition, args);
}

/** Offers the work that this worker has put aside, and says whether more is wanted. */
export function wantsWork(): boolean {
  return tasksSlot.get(currentThread()).wantsWork();
}

export function isAskedForWork(): boolean {
  return tasksSlot.get(currentThread()).isAskedForWork();
}

/** The hold begins paused. */
export function holdOffers(): OfferHold | undefined {
  return tasksSlot.get(currentThread()).holdOffers();
}

export function runningRootId(): number {
  return tasksSlot.get(currentThread()).runningRootId();
}

/** Work of `place` has had to stay on this worker since that time. If others were idle for long, `explain` gives a warning. */
export function noteStay(place: Definition, since: number, explain: () => string | undefined): void {
  tasksSlot.get(currentThread()).noteStay(place, since, explain);
}

/** For a tied task that is bound to throw the error of this child, but may lie aside until another child has ended. */
export function cancelSiblings(child: Future<unknown>): void {
  tasksSlot.get(currentThread()).cancelSiblings(child);
}

/**
 * The error to throw if the running task was cancelled. It causes no capture. An op that takes something, such as a
 * lock, must ask first and reject: the wait that follows it would throw, and what it took would be lost.
 */
export function cancellationOfRunningTask(): unknown {
  return tasksSlot.get(currentThread()).cancellation();
}
