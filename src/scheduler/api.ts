import { allOf } from '../base/all-of.ts';
import { Future } from '../base/future.ts';
import type { Handle, Op, Task } from '../base/op.ts';
import { definitionOf } from '../coroutine/definition.ts';
import { refuseWhileLoading } from '../modules/loading.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { startTask, tasksSlot } from '../thread/tasks.ts';
import { currentThread, currentThreadIfAny } from '../thread/thread.ts';
import { abortError } from './fibers/cancellation.ts';
import { isAbortError } from './fibers/children.ts';
import { Roots } from './roots.ts';
import { WorkerTasks } from './worker-tasks.ts';

/**
 * Forks. The child runs first, and the rest of the parent can be stolen. A task ends only after all its children.
 *
 * @example
 * const left = spawn(fib, n - 1);
 * const right = await fib(n - 2);
 * return (await join(left)) + right;
 */
export function spawn<A extends unknown[], T>(child: Task<A, T>, ...args: A): Handle<T> {
  return startTask(definitionOf(child, 'spawn'), args) as Future<T>;
}

/** Gives the child's result or throws its error. Afterwards all that the child wrote is visible. */
export function join<T>(handle: Handle<T>): Op<T> {
  if (!(handle instanceof Future)) throw notAHandle('join', handle);
  return handle;
}

/** Gives all results in order. It throws the first error as soon as there is one, with later ones in its `suppressed`. */
export function joinAll<T>(handles: readonly Handle<T>[]): Op<T[]> {
  if (!Array.isArray(handles)) throw new TypeError(`joinAll needs an array of handles, but got ${typeof handles}.`);
  for (const handle of handles) if (!(handle instanceof Future)) throw notAHandle('joinAll', handle);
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
 * at their next spawn or wait, and the promise rejects when they have all ended.
 */
export async function run<A extends unknown[], T>(
  root: Task<A, T>,
  args: A,
  options: { signal?: AbortSignal } = {},
): Promise<T> {
  const definition = definitionOf(root, 'run');
  const { signal } = options;
  if (!Array.isArray(args)) throw new TypeError('run needs the arguments as an array, as in run(fib, [30]).');
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw new TypeError('The signal option of run must be an AbortSignal.');
  }
  const aborted = (): Error => abortError('The task was cancelled by its signal.', { cause: signal?.reason });
  if (signal?.aborted) throw aborted();
  refuseWhileLoading();
  const roots = tasksSlot.get(currentThread());
  if (!(roots instanceof Roots)) throw new Error('run starts a root from outside. In a task, call or spawn the task.');
  const handle = roots.start(definition, args);
  const cancel = (): void => roots.cancel(handle, abortError('The task was cancelled by its signal.'));
  signal?.addEventListener('abort', cancel, { once: true });
  try {
    return (await handle) as T;
  } catch (error) {
    if (signal?.aborted && isAbortError(error)) Object.assign(error as Error, { cause: signal.reason });
    throw error;
  } finally {
    signal?.removeEventListener('abort', cancel);
  }
}

/** Where this code is running. On the main thread, `worker` is -1. */
export function here(): { node: number; worker: number } {
  const thread = currentThreadIfAny();
  return { node: thread?.settings.node ?? 0, worker: thread === undefined ? -1 : thread.index - FIRST_WORKER };
}

function notAHandle(caller: string, value: unknown): TypeError {
  const found = value instanceof Promise ? 'a promise, which is to be awaited' : typeof value;
  return new TypeError(`${caller} needs what spawn or a call of a task gave, but got ${found}.`);
}
