import { allOf } from '../base/all-of.ts';
import { Future } from '../base/future.ts';
import type { Handle, Op, Task } from '../base/op.ts';
import { definitionOf } from '../coroutine/definition.ts';
import { refuseWhileLoading } from '../modules/loading.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { startTask, startUsersTask, tasksSlot } from '../thread/tasks.ts';
import { currentThread, currentThreadIfAny } from '../thread/thread.ts';
import { checkHandles, notAHandle, type RunOptions, runRoot } from './checks.ts';
import { copyForRetries, withRetries } from './retries.ts';
import { Roots, rootsOf } from './roots.ts';
import { WorkerTasks } from './worker-tasks.ts';

export type { RunOptions };

/**
 * Forks. The child runs first, and the rest of the parent can be stolen. A task ends only after all its children.
 *
 * @example
 * const left = spawn(fib, n - 1);
 * const right = await fib(n - 2);
 * return (await join(left)) + right;
 */
export function spawn<A extends unknown[], T>(child: Task<A, T>, ...args: A): Handle<T> {
  return startUsersTask(definitionOf(child, 'spawn'), args) as Future<T>;
}

/** Gives the child's result or throws its error. Afterwards all that the child wrote is visible. */
export function join<T>(handle: Handle<T>): Op<T> {
  if (!(handle instanceof Future)) throw notAHandle('join', handle);
  return handle;
}

/** Gives all results in order. It throws the first error as soon as there is one, with later ones in its `suppressed`. */
export function joinAll<T>(handles: readonly Handle<T>[]): Op<T[]> {
  checkHandles(handles, Future);
  return allOf(handles) as Future<T[]>;
}

/**
 * Starts a child on one node. It stays on that node; its own children may be stolen.
 *
 * @throws RangeError if there is no such node, TypeError if the arguments cannot cross workers.
 */
export function spawnAt<A extends unknown[], T>(node: number, child: Task<A, T>, ...args: A): Handle<T> {
  return startTask(definitionOf(child, 'spawnAt'), args, { node }) as Future<T>;
}

/** Starts a child that may outlive its parent. The root task waits for it and gets its error. */
export function detach<A extends unknown[]>(child: Task<A, unknown>, ...args: A): void {
  const definition = definitionOf(child, 'detach');
  const tasks = tasksSlot.get(currentThread());
  if (tasks instanceof WorkerTasks) tasks.detach(definition, args);
  else tasks.start(definition, args);
}

/** Lets other ready tasks run. */
export function pause(): Op<void> {
  const thread = currentThreadIfAny();
  const tasks = thread && tasksSlot.get(thread);
  if (tasks instanceof WorkerTasks) return tasks.pause();
  const turn = new Future<void>();
  setImmediate(() => turn.resolve());
  return turn;
}

/**
 * Runs a root task from outside, with a way to cancel it. Once the signal aborts, its tasks are thrown an AbortError
 * at their next spawn or wait, and the promise rejects when they have all ended. With `grace`, plain code that has not
 * ended so many milliseconds after the abort is stopped by force. With `retries`, a root whose worker or node is lost
 * starts again from its beginning.
 */
export function run<A extends unknown[], T>(root: Task<A, T>, args: A, options: RunOptions = {}): Promise<T> {
  return runRoot(root, args, options, (definition) => {
    refuseWhileLoading();
    const { grace, retries = 0 } = options;
    if (!(tasksSlot.get(currentThread()) instanceof Roots)) return undefined;
    const start = (given: unknown[]) => rootsOf(currentThread()).startCancellable(definition, given, grace);
    return retries === 0 ? start(args) : withRetries(definition, copyForRetries(currentThread(), args), retries, start);
  });
}

/** Where this code is running. On the main thread, `worker` is -1. */
export function here(): { node: number; worker: number } {
  const thread = currentThreadIfAny();
  return { node: thread?.settings.node ?? 0, worker: thread === undefined ? -1 : thread.index - FIRST_WORKER };
}
