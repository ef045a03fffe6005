// What users pass to the functions of tasks is checked here, for the real runtime and for the serial one.
import { badNumber } from '../base/bad-input.ts';
import type { Task } from '../base/op.ts';
import { type Definition, definitionOf } from '../coroutine/definition.ts';
import type { StartedTask } from '../thread/tasks.ts';
import { abortError } from './fibers/cancellation.ts';
import { isAbortError } from './fibers/children.ts';
import { checkSignal, onAbort } from './signals.ts';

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

export interface RunOptions {
  signal?: AbortSignal;
  /** Milliseconds after an abort at which plain code of this root is stopped by force. Other roots go on. Default: never. */
  grace?: number;
  /** How often to start the root again when a worker or node is lost under it. Its own errors are never retried. Default 0. */
  retries?: number;
}

export function abortedBy(signal: AbortSignal): Error {
  return abortError(CANCELLED, { cause: signal.reason });
}

/** All of `run` but how a root is started. `start` gives undefined inside a task. */
export async function runRoot<A extends unknown[], T>(
  root: Task<A, T>,
  args: A,
  { signal, grace, retries = 0 }: RunOptions,
  start: (definition: Definition) => StartedTask | undefined,
): Promise<T> {
  const definition = definitionOf(root, 'run');
  if (!Array.isArray(args)) throw new TypeError('run needs the arguments as an array, as in run(fib, [30]).');
  checkSignal('run', signal);
  if (grace !== undefined && !(typeof grace === 'number' && grace >= 0))
    throw badNumber(grace, 'The grace option of run must be a number of milliseconds from 0 up');
  if (!(retries >= 0 && (Number.isInteger(retries) || retries === Number.POSITIVE_INFINITY)))
    throw badNumber(retries, 'The retries option of run must be a whole number from 0 up');
  if (signal?.aborted) throw abortedBy(signal);
  const started = start(definition);
  if (started === undefined) throw new Error('run starts a root from outside. In a task, call or spawn the task.');
  const stopFollowing = signal && onAbort(signal, () => started.cancel(abortError(CANCELLED)));
  try {
    const result = await started.handle;
    if (signal?.aborted) throw abortedBy(signal);
    return result as T;
  } catch (error) {
    if (signal?.aborted && isAbortError(error)) Object.assign(error as Error, { cause: signal.reason });
    throw error;
  } finally {
    stopFollowing?.();
  }
}
