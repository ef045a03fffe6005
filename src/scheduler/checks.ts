// What users pass to the functions of tasks is checked here, for the real runtime and for the serial one.
import type { Task } from '../base/op.ts';
import { type Definition, definitionOf } from '../coroutine/definition.ts';
import { abortError } from './fibers/cancellation.ts';
import { isAbortError } from './fibers/children.ts';

const CANCELLED = 'The task was cancelled by its signal.';

type OpType = abstract new (...args: never[]) => object;

export function checkNode(nodes: number, node: number): void {
  if (Number.isInteger(node) && node >= 0 && node < nodes) return;
  throw new RangeError(`There is no node ${String(node)}: nodes are numbered from 0 to ${nodes - 1}. See topology().`);
}

export function checkHandles(handles: readonly unknown[], type: OpType): void {
  if (!Array.isArray(handles)) throw new TypeError(`joinAll needs an array of handles, but got ${typeof handles}.`);
  for (const handle of handles) if (!(handle instanceof type)) throw notAHandle('joinAll', handle);
}

export function notAHandle(caller: string, value: unknown): TypeError {
  const found = value instanceof Promise ? 'a promise, which is to be awaited' : typeof value;
  return new TypeError(`${caller} needs what spawn or a call of a task gave, but got ${found}.`);
}

export interface StartedRoot {
  readonly handle: PromiseLike<unknown>;
  cancel(reason: Error): void;
}

/** All of `run` but how a root is started. `start` gives undefined inside a task. */
export async function runRoot<A extends unknown[], T>(
  root: Task<A, T>,
  args: A,
  { signal }: { signal?: AbortSignal },
  start: (definition: Definition) => StartedRoot | undefined,
): Promise<T> {
  const definition = definitionOf(root, 'run');
  if (!Array.isArray(args)) throw new TypeError('run needs the arguments as an array, as in run(fib, [30]).');
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw new TypeError('The signal option of run must be an AbortSignal.');
  }
  if (signal?.aborted) throw abortError(CANCELLED, { cause: signal.reason });
  const started = start(definition);
  if (started === undefined) throw new Error('run starts a root from outside. In a task, call or spawn the task.');
  const cancel = (): void => started.cancel(abortError(CANCELLED));
  // The root may have run, and aborted it, by now.
  if (signal?.aborted) cancel();
  signal?.addEventListener('abort', cancel, { once: true });
  try {
    return (await started.handle) as T;
  } catch (error) {
    if (signal?.aborted && isAbortError(error)) Object.assign(error as Error, { cause: signal.reason });
    throw error;
  } finally {
    signal?.removeEventListener('abort', cancel);
  }
}
