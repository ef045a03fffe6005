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

type Start = (definition: Definition) => StartedTask | undefined;

/** All of `run` but how a root is started. `start` gives undefined inside a task. */
export function runRoot<A extends unknown[], T>(
  root: Task<A, T>,
  args: A,
  options: RunOptions,
  start: Start,
): Promise<T> {
  // An async function would make twice as many promises, which is much of what a short root costs.
  try {
    return follow(startChecked(root as Task<unknown[], T>, args, options, start), options.signal) as Promise<T>;
  } catch (error) {
    return Promise.reject(error);
  }
}

function startChecked(
  root: Task<unknown[], unknown>,
  args: unknown[],
  { signal, grace, retries = 0 }: RunOptions,
  start: Start,
): StartedTask {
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
  return started;
}

function follow({ handle, cancel }: StartedTask, signal: AbortSignal | undefined): PromiseLike<unknown> {
  if (signal === undefined) return handle.then();
  const stopFollowing = onAbort(signal, () => cancel(abortError(CANCELLED)));
  return handle.then(
    (result) => {
      stopFollowing();
      if (signal.aborted) throw abortedBy(signal);
      return result;
    },
    (error) => {
      stopFollowing();
      throw signal.aborted && isAbortError(error) ? Object.assign(error, { cause: signal.reason }) : error;
    },
  );
}
