import type { Result, Task } from '../base/op.ts';
import type { AnyFunction, BodyKind } from '../coroutine/definition.ts';
import { registerPortable } from '../values/portable-classes.ts';
import { addTask } from './define.ts';
import { type Origin, originOf } from './origin.ts';

export { isMain } from './loading.ts';

/**
 * Defines a task at the top level of a module, exported or not. `tied` keeps each call on the worker where it starts.
 *
 * @example
 * const square = task((n: number) => n * n);
 * if (isMain) console.log(await square(7));
 *
 * @throws If it is called inside a function, or from code that is in no file.
 */
export function task<A extends unknown[], R>(
  body: (...args: A) => R,
  options?: { tied?: boolean },
): Task<A, Result<R>> {
  const kind = kindOf(body);
  const origin = originOf(task, 'task');
  const { module, location, line } = origin;
  const name = origin.name ?? (body.name || 'anonymous');
  const forms = { name, location, line, kind, native: body, tied: 'its task() call was not compiled' };
  return addTask(module, indexFor(origin, module.tasks), forms, options) as Task<A, Result<R>>;
}

/**
 * At the top level of a module: lets instances of this class cross workers with their prototype.
 *
 * @throws If it is called inside a function, or from code that is in no file.
 */
export function portable(type: new (...args: never[]) => object): void {
  if (typeof type !== 'function' || type.prototype === undefined) {
    throw new TypeError('portable needs a class, as in portable(Point). Pass the class itself, not an instance.');
  }
  const origin = originOf(portable, 'portable');
  const { key, classes } = origin.module;
  const index = indexFor(origin, classes);
  registerPortable(type, key, index);
  classes[index] = type;
}

function kindOf(body: AnyFunction): BodyKind {
  if (typeof body !== 'function') throw new TypeError(`task needs a function as its body, but got ${typeof body}.`);
  const tag = (body as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === 'AsyncGeneratorFunction') {
    throw new TypeError('The body of a task cannot be an async generator. Use an async function or a generator.');
  }
  if (tag === 'GeneratorFunction') return 'generator';
  return tag === 'AsyncFunction' ? 'async' : 'plain';
}

function indexFor({ module, once }: Origin, earlier: readonly unknown[]): number {
  if (once === undefined) return earlier.length;
  const index = module.indexBySite.get(once) ?? earlier.length;
  module.indexBySite.set(once, index);
  return index;
}
