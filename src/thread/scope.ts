import type { Future } from '../base/future.ts';

/** Something that a task has open, such as a view. */
export interface Resource {
  /** True once it was closed by hand, after which the scope may forget it. */
  readonly closed: boolean;
  close(): void;
}

/** The running task or loop body, as the layers beside the scheduler see it. On the main thread, the program. */
export interface Scope {
  /** The same object for all scopes of one call, once the code that asked for the scope has stopped running. */
  readonly call?: object;
  /** Closes the resource when the task ends, after its children. While it is open the task stays on its worker. */
  hold(resource: Resource): void;
  /**
   * The task does not end or move before `op` settles, and an error that nothing takes becomes the task's.
   * Cancelling the task calls `op.cancel`. Call it for every op that is handed to the user pending or rejected.
   */
  track(op: Future<unknown>): void;
  /** Like `track`, for a wait that may never end: a task that ends without having waited for it cancels it. */
  trackWait(op: Future<unknown>): void;
}
