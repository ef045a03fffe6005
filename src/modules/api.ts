import type { Result, Task } from '../base/op.ts';
import type { AnyFunction, BodyKind } from '../coroutine/definition.ts';
import { registerPortable } from '../values/portable-classes.ts';
import { addTask, type TaskOptions } from './define.ts';
import { ANNOUNCED, type Announcement, announcedOrigin, type Origin, originOf } from './origin.ts';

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
  return defineTask(body, options, () => originOf('task')) as Task<A, Result<R>>;
}

function defineTask(body: AnyFunction, options: TaskOptions | undefined, findOrigin: () => Origin): AnyFunction {
  const kind = kindOf(body);
  const { module, location, line, index, name = body.name || 'anonymous' } = findOrigin();
  return addTask(
    module,
    index,
    { name, location, line, kind, native: body, tied: 'its task() call was not compiled' },
    options,
  );
}

/**
 * At the top level of a module: lets instances of this class cross workers with their prototype.
 *
 * @throws If it is called inside a function, or from code that is in no file.
 */
export function portable(type: new (...args: never[]) => object): void {
  definePortable(type, () => originOf('portable'));
}

function definePortable(type: new (...args: never[]) => object, findOrigin: () => Origin): void {
  if (typeof type !== 'function' || type.prototype === undefined) {
    throw new TypeError('portable needs a class, as in portable(Point). Pass the class itself, not an instance.');
  }
  const { module, index } = findOrigin();
  registerPortable(type, module.key, index);
  module.classes[index] = type;
}

// What the plugins of bundlers call in their place.
Object.defineProperty(task, Symbol.for(ANNOUNCED), {
  value: (at: Announcement) => (body: AnyFunction, options?: TaskOptions) =>
    defineTask(body, options, () => announcedOrigin(at)),
});
Object.defineProperty(portable, Symbol.for(ANNOUNCED), {
  value: (at: Announcement) => (type: new () => object) => definePortable(type, () => announcedOrigin(at)),
});

function kindOf(body: AnyFunction): BodyKind {
  if (typeof body !== 'function') throw new TypeError(`task needs a function as its body, but got ${typeof body}.`);
  const tag = (body as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === 'AsyncGeneratorFunction') {
    throw new TypeError('The body of a task cannot be an async generator. Use an async function or a generator.');
  }
  if (tag === 'GeneratorFunction') return 'generator';
  return tag === 'AsyncFunction' ? 'async' : 'plain';
}
