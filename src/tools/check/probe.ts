// What instrumented code calls, as the global `$untied`. Each function gives back the value that it wraps.
import { types } from 'node:util';
import type { WritePath } from '../../coroutine/support/lifting.ts';
import { noteCaptured } from '../serial/captured.ts';
import { place } from './place.ts';
import { checkCapturedWrite, reportCaptured } from './values.ts';
import { touch, touchRange, type Window, watchAlias, windowOf } from './views.ts';

const NO_ARGUMENTS: readonly never[] = [];

/** The view that a constructor is being given. */
let source: Window | undefined;

function indexOf(key: unknown): number {
  if (typeof key === 'number') return key;
  return typeof key === 'bigint' || (typeof key === 'string' && key !== '') ? Number(key) : -1;
}

export const probe = Object.freeze({
  /** `f(a, b)` becomes `f(a, at(b, ...))`. */
  at<T>(value: T, site: string, hints: number): T {
    place.site = site;
    place.hints = hints;
    return value;
  },

  /** `f()` becomes `f(...none(...))`. */
  none(site: string, hints: number): readonly never[] {
    return probe.at(NO_ARGUMENTS, site, hints);
  },

  /** `a[i]` becomes `a[read(a, i, ...)]`. */
  read<T>(object: unknown, key: T, site: string, isBlind: boolean): T {
    const window = windowOf(object);
    if (window !== undefined) touch(window, indexOf(key), site, 'read', isBlind);
    return key;
  },

  /** `a[i] = v` becomes `a[i] = write(a, i, v, ...)`, since the write follows whatever `v` waits for. */
  write<T>(object: unknown, key: unknown, value: T, site: string): T {
    const window = windowOf(object);
    if (window !== undefined) touch(window, indexOf(key), site, 'write', true);
    return value;
  },

  /** `a[i]++` becomes `a[update(a, i, ...)]++`. */
  update<T>(object: unknown, key: T, site: string, isBlind: boolean): T {
    return probe.write(object, probe.read(object, key, site, isBlind), key, site);
  },

  /** Any other `e[i]` becomes `via(e, ...)[i]`, which is slower. The stand-in lasts for that one expression. */
  via<T>(object: T, site: string, isBlind: boolean): T {
    if (windowOf(object) === undefined) return object;
    const handler: ProxyHandler<object> = {
      get: (target, key) => Reflect.get(target, probe.read(target, key, site, isBlind)),
      set: (target, key, value) => Reflect.set(target, key, probe.write(target, key, value, site)),
    };
    return new Proxy(object as object, handler) as T;
  },

  /** `new C(a, b)` becomes `made(new C(given(a), b), ...)`. A typed array may copy a view, or share its buffer. */
  given<T>(value: T): T {
    source = windowOf(value);
    return value;
  },

  made<T>(value: T, site: string): T {
    if (!ArrayBuffer.isView(value)) return value;
    if (source !== undefined) touchRange(source, 0, source.length, site, 'read');
    else if (types.isSharedArrayBuffer(value.buffer)) watchAlias(value);
    source = undefined;
    return value;
  },

  /** Around a function that is given to a loop. `assigned` has the name and site of each local that it assigns to. */
  capturing<T>(loopFunction: T, locals: () => Record<string, unknown>, assigned: [string, string][]): T {
    for (const [name, site] of assigned) reportCaptured(name, site);
    return noteCaptured(loopFunction, locals);
  },

  /** Around a captured local that a loop's function writes into. */
  writtenInto<T>(value: T, path: WritePath, byMethod: boolean, name: string, site: string): T {
    if (windowOf(value) === undefined) checkCapturedWrite(value, path, byMethod, name, site);
    return value;
  },
});
