import type { AnyFunction } from '../../coroutine/definition.ts';
import { place } from './place.ts';

export function replace(holder: object, name: string | symbol, wrap: (original: AnyFunction) => AnyFunction): void {
  const value = wrap(Reflect.get(holder, name));
  Object.defineProperty(holder, name, { value, writable: true, configurable: true });
}

/** Calls `observe` after each call of the function. */
export function after(
  holder: object,
  name: string,
  observe: (self: unknown, site: string, args: never[], result: never) => void,
): void {
  replace(
    holder,
    name,
    (original) =>
      function (this: unknown, ...args: never[]) {
        const { site } = place;
        const result = original.apply(this, args);
        observe(this, site, args, result as never);
        return result;
      },
  );
}
