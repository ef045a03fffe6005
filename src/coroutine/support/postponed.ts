// Children whose handles go only to one `Promise.all` or `joinAll`. They start at that wait, as plain calls in turn.
import { type Future, fulfilled, rejected } from '../../base/future.ts';
import { startTask } from '../../thread/tasks.ts';
import { type AnyFunction, DEFINITION, type Definition } from '../definition.ts';
import { captureAsOneOfAll, isThenable, poll, SPAWN_LIMIT, stack, wait } from '../unwinding.ts';
import { promiseAll } from './promise-all.ts';

type Join = (handles: unknown[]) => unknown;

/** Stands for the handle of a child that has not been started. */
class Postponed {
  readonly definition: Definition;
  readonly args: unknown[];
  private handle: Future<unknown> | undefined = undefined;

  constructor(definition: Definition, args: unknown[]) {
    this.definition = definition;
    this.args = args;
  }

  queue(): Future<unknown> {
    stack.passesOriginals = true;
    try {
      this.handle ??= startTask(this.definition, this.args);
      return this.handle;
    } finally {
      stack.passesOriginals = false;
    }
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

/** A site: `await join(items)`. Once a child has to stop, or work is wanted, the rest are queued. */
export function runPostponed(depth: number, items: unknown, join: Join): unknown {
  stack.beforeChild?.();
  if (!Array.isArray(items))
    return wait(join(join === promiseAll && isIterable(items) ? Array.from(items, queued) : (items as never)));
  if (!canAllBeCalled(items, join)) return wait(join(items.map(queued)));
  const results: unknown[] = [];
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (!(item instanceof Postponed)) results.push(item);
    else if (depth > poll[SPAWN_LIMIT])
      return wait(join([...results.map(fulfilled), ...items.slice(index).map(queued)]));
    else {
      const result = item.definition.fast(depth + 1, ...item.args);
      if (stack.unwinding) return leaveTheRest(results, result, items.slice(index + 1), join);
      results.push(result);
    }
  }
  return wait(results);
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
  return item instanceof Postponed ? item.queue() : item;
}

function leaveTheRest(results: unknown[], result: unknown, rest: unknown[], join: Join): void {
  captureAsOneOfAll(result, (child) => {
    try {
      const handles = rest.reverse().map(queued).reverse();
      return join([...results.map(fulfilled), child, ...handles]);
    } catch (refusal) {
      return rejected(refusal);
    }
  });
}
