import type { Task } from '../../base/op.ts';
import { definitionOf } from '../../coroutine/definition.ts';
import { abortError } from '../../scheduler/fibers/cancellation.ts';
import { isAbortError } from '../../scheduler/fibers/children.ts';
import { MAIN_CALL } from './call.ts';
import { cancel, launch, newCall, throwIfCancelled } from './calls.ts';
import { inRuntime, running } from './flow.ts';
import { SerialOp } from './op.ts';
import { topology } from './settings.ts';
import { allOf, attempt, nextTurn } from './waits.ts';

export function spawn<A extends unknown[], T>(child: Task<A, T>, ...args: A): SerialOp<T> {
  return inRuntime(() => launch(newCall(definitionOf(child, 'spawn'), 'spawn', args)));
}

export function spawnAt<A extends unknown[], T>(node: number, child: Task<A, T>, ...args: A): SerialOp<T> {
  return inRuntime(() => {
    const { nodes } = topology();
    if (!(Number.isInteger(node) && node >= 0 && node < nodes)) {
      throw new RangeError(`spawnAt names node ${node}, but the nodes are 0 to ${nodes - 1}. The flag -n sets them.`);
    }
    const call = newCall(definitionOf(child, 'spawnAt'), 'spawnAt', args);
    call.node = node;
    return launch(call);
  });
}

export function everywhere<A extends unknown[], T>(child: Task<A, T>, ...args: A): SerialOp<T[]> {
  return attempt(() => allOf(Array.from({ length: topology().nodes }, (_, node) => spawnAt(node, child, ...args))));
}

export function detach<A extends unknown[]>(child: Task<A, unknown>, ...args: A): void {
  inRuntime(() => launch(newCall(definitionOf(child, 'detach'), 'detach', args)));
}

export function join<T>(handle: SerialOp<T>): SerialOp<T> {
  if (handle instanceof SerialOp) return handle;
  throw new TypeError(`join needs what spawn or a call of a task gave, but got ${typeof handle}.`);
}

export function joinAll<T>(handles: readonly SerialOp<T>[]): SerialOp<T[]> {
  if (!Array.isArray(handles)) throw new TypeError(`joinAll needs an array of handles, but got ${typeof handles}.`);
  return inRuntime(() => allOf(handles.map(join<T>)));
}

export function pause(): SerialOp<void> {
  return attempt(() => {
    throwIfCancelled(false);
    return nextTurn<void>(undefined);
  });
}

export async function run<A extends unknown[], T>(
  root: Task<A, T>,
  args: A,
  { signal }: { signal?: AbortSignal } = {},
): Promise<T> {
  const definition = definitionOf(root, 'run');
  if (!Array.isArray(args)) throw new TypeError('run needs the arguments as an array, as in run(fib, [30]).');
  if (running !== MAIN_CALL) throw new Error('run starts a root from outside. In a task, call or spawn the task.');
  const aborted = (): Error => abortError('The task was cancelled by its signal.', { cause: signal?.reason });
  if (signal?.aborted) throw aborted();
  const call = inRuntime(() => newCall(definition, 'call', args));
  const onAbort = (): void => inRuntime(() => cancel([call], aborted()));
  signal?.addEventListener('abort', onAbort, { once: true });
  try {
    return await inRuntime(() => launch<T>(call));
  } catch (error) {
    throw signal?.aborted && isAbortError(error) ? aborted() : error;
  } finally {
    signal?.removeEventListener('abort', onAbort);
  }
}

export function here(): { node: number; worker: number } {
  return { node: running.node, worker: running === MAIN_CALL ? -1 : 0 };
}
