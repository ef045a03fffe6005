// Children whose handles go only to one `Promise.all` or `joinAll`. They start at that wait, as plain calls in turn.
import { isOpen } from '../../base/all-of.ts';
import { type Future, fulfilled, rejected } from '../../base/future.ts';
import { startTask } from '../../thread/tasks.ts';
import { currentThread, threadSlot } from '../../thread/thread.ts';
import { type AnyFunction, DEFINITION, type Definition } from '../definition.ts';
import { captureAsCall, captureAsOneOfAll, isThenable, poll, SPAWN_LIMIT, stack, wait } from '../unwinding.ts';
import { withOriginals } from './originals.ts';
import { promiseAll } from './promise-all.ts';

type Join = (handles: unknown[]) => unknown;

export interface Call {
  readonly definition: Definition;
  readonly args: unknown[];
}

/** Runs a long row of calls as one call, which gives the `earlier` results and theirs. */
export interface CallRows {
  takes(calls: readonly Call[]): boolean;
  /** Each of these captures that call. */
  defer(calls: readonly Call[], earlier: unknown[]): void;
  /** The first child has been called, and gave `result` if it has ended. */
  captureFirst(calls: readonly Call[], earlier: unknown[], result: unknown): void;
}

export const callRowsSlot = threadSlot<CallRows>();

const startWithOriginals = withOriginals(startTask) as typeof startTask;

/** Stands for the handle of a child that has not been started. */
class Postponed implements Call {
  readonly definition: Definition;
  readonly args: unknown[];
  private handle: Future<unknown> | undefined = undefined;

  constructor(definition: Definition, args: unknown[]) {
    this.definition = definition;
    this.args = args;
  }

  queue(): Future<unknown> {
    this.handle ??= startWithOriginals(this.definition, this.args);
    return this.handle;
  }

  get canBeCalled(): boolean {
    return this.handle === undefined && this.definition.compiled;
  }

  // biome-ignore lint/suspicious/noThenProperty: a `map` that is not Array's may wait for what its callback gives
  then(onResult: AnyFunction, onError: AnyFunction): PromiseLike<unknown> {
    return this.queue().then(onResult, onError);
  }
}

export function postpone(definition: Definition, ...args: unknown[]): Postponed {
  return new Postponed(definition, args);
}

/** Leaves the callee as it is unless it is a task. `sources` are as for `withOriginals`. */
export function postponing(callee: unknown, ...sources: unknown[]): unknown {
  if (typeof callee !== 'function' || !(DEFINITION in callee) || !sources.every(Array.isArray)) return callee;
  return (...args: unknown[]) => new Postponed(callee[DEFINITION] as Definition, args);
}

/** A site: `await join(items)`. Once a child has to stop, or work is wanted, the rest become a loop or are queued. */
export function runPostponed(depth: number, items: unknown, join: Join): unknown {
  stack.beforeChild?.();
  if (!Array.isArray(items))
    return wait(join(join === promiseAll && isIterable(items) ? Array.from(items, queued) : (items as never)));
  if (!canAllBeCalled(items, join)) return wait(join(items.map(queued)));
  const results: unknown[] = [];
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (!(item instanceof Postponed)) results.push(item);
    else if (depth > poll[SPAWN_LIMIT]) return stopBefore(items.slice(index), results, join);
    else {
      const result = item.definition.fast(depth + 1, ...item.args);
      if (stack.unwinding) return stopInFirst(items.slice(index), results, result, join);
      results.push(result);
    }
  }
  return wait(results);
}

/** The rest of a site that has itself `called` so many of the items. The last of those may have had to stop. */
export function stopAfter(called: number, depth: number, items: Postponed[], results: unknown[], join: Join): unknown {
  if (called === 0) return runPostponed(depth, items, join);
  if (!stack.unwinding) return stopBefore(items.slice(called), results.slice(0, called), join);
  return stopInFirst(items.slice(called - 1), results.slice(0, called - 1), results[called - 1], join);
}

/** For bare handles: whether a child is still running, or has failed. */
export function someAreOpen(...handles: unknown[]): boolean {
  return handles.some(isOpen);
}

function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof (value as Iterable<unknown> | undefined)?.[Symbol.iterator] === 'function';
}

function canAllBeCalled(items: readonly unknown[], join: Join): boolean {
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (item instanceof Postponed ? !item.canBeCalled : join !== promiseAll || isThenable(item)) return false;
  }
  return true;
}

function queued(item: unknown): unknown {
  if (!(item instanceof Postponed)) return item;
  stack.isWaitNext = true;
  try {
    return item.queue();
  } finally {
    stack.isWaitNext = false;
  }
}

function isRow(items: readonly unknown[], rows: CallRows): items is Postponed[] {
  return items.every((item) => item instanceof Postponed) && rows.takes(items);
}

function stopBefore(rest: unknown[], results: unknown[], join: Join): unknown {
  const rows = callRowsSlot.get(currentThread());
  if (!isRow(rest, rows)) return wait(join([...results.map(fulfilled), ...rest.map(queued)]));
  rows.defer(rest, results);
  return captureAsCall();
}

function stopInFirst(rest: unknown[], results: unknown[], result: unknown, join: Join): void {
  const rows = callRowsSlot.get(currentThread());
  if (isRow(rest, rows)) {
    rows.captureFirst(rest, results, result);
    captureAsCall();
    return;
  }
  captureAsOneOfAll(result, (child) => {
    try {
      const handles = rest.slice(1).reverse().map(queued).reverse();
      return join([...results.map(fulfilled), child, ...handles]);
    } catch (refusal) {
      return rejected(refusal);
    }
  });
}
