// Makes the methods of typed arrays tell which elements of a view they read and write.
import type { AccessKind } from '../serial/memory.ts';
import { place } from './place.ts';
import { after, replace } from './replace.ts';
import { touch, touchAll, touchRange, type Window, watchAlias, windowOf } from './views.ts';

/** Runs after a method of a view, given its arguments and result. */
type Effect = (window: Window, site: string, args: never[], result: never) => void;

const TYPED_ARRAY: Float64Array = Object.getPrototypeOf(Float64Array.prototype);

/** An index as `slice` takes it. */
function position(given: unknown, length: number, absent: number): number {
  if (given === undefined) return absent;
  const index = Math.trunc(Number(given)) || 0;
  return index < 0 ? Math.max(0, length + index) : Math.min(index, length);
}

function touchSlice(window: Window, lo: unknown, hi: unknown, site: string, kind: AccessKind): void {
  touchRange(window, position(lo, window.length, 0), position(hi, window.length, window.length), site, kind);
}

const readAll: Effect = (window, site) => touchRange(window, 0, window.length, site, 'read');

const changeAll: Effect = (window, site) => {
  touchRange(window, 0, window.length, site, 'read');
  touchRange(window, 0, window.length, site, 'write');
};

const fromEnd = (index: number, { length }: Window): number => (Math.trunc(index) || 0) + (index <= -1 ? length : 0);

const EFFECTS: Record<string, Effect> = {
  at: (window, site, [index]) => touch(window, fromEnd(index, window), site, 'read', false),
  slice: (window, site, [lo, hi]) => touchSlice(window, lo, hi, site, 'read'),
  fill: (window, site, [, lo, hi]) => touchSlice(window, lo, hi, site, 'write'),
  subarray: (window, _site, _args, part) => watchAlias(part, window.rules),
  copyWithin(window, site, [target, lo, hi]) {
    const { length } = window;
    const [to, from] = [position(target, length, 0), position(lo, length, 0)];
    const count = Math.min(position(hi, length, length) - from, length - to);
    touchRange(window, from, from + count, site, 'read');
    touchRange(window, to, to + count, site, 'write');
  },
  indexOf: (window, site, [, from], found) => touchSlice(window, from, found < 0 ? undefined : found + 1, site, 'read'),
  lastIndexOf(window, site, args, found) {
    const last = args.length > 1 ? fromEnd(args[1], window) : window.length;
    touchRange(window, Math.max(found, 0), last + 1, site, 'read');
  },
  with(window, site, [index]) {
    touchRange(window, 0, fromEnd(index, window), site, 'read');
    touchRange(window, fromEnd(index, window) + 1, window.length, site, 'read');
  },
  join: readAll,
  toLocaleString: readAll,
  toReversed: readAll,
  toSorted: readAll,
  reverse: changeAll,
  sort: changeAll,
};

const VISITORS = 'every filter find findIndex findLast findLastIndex forEach map reduce reduceRight some'.split(' ');

/** Each reads an element as it calls back with it, and may stop early. */
function watchVisitor(name: string): void {
  replace(
    TYPED_ARRAY,
    name,
    (original) =>
      function (this: unknown, ...args: unknown[]) {
        const [window, { site }, callback] = [windowOf(this), place, args[0]];
        if (window === undefined || typeof callback !== 'function') return original.apply(this, args);
        const hasNoStart = name.startsWith('reduce') && args.length < 2;
        if (hasNoStart) touch(window, name === 'reduce' ? 0 : window.length - 1, site, 'read', false);
        args[0] = function (this: unknown, ...given: unknown[]) {
          touch(window, given.at(-2) as number, site, 'read', false);
          return callback.apply(this, given);
        };
        return original.apply(this, args);
      },
  );
}

function watchIterator(name: string | symbol): void {
  function* reading(items: Iterable<unknown>, window: Window, site: string): Generator<unknown> {
    let index = 0;
    for (const item of items) {
      touch(window, index++, site, 'read', false);
      yield item;
    }
  }
  replace(
    TYPED_ARRAY,
    name,
    (original) =>
      function (this: unknown) {
        const [window, items] = [windowOf(this), original.call(this) as Iterable<unknown>];
        return window === undefined ? items : reading(items, window, place.site);
      },
  );
}

export function watchTypedArrays(): void {
  const { indexOf } = TYPED_ARRAY;
  for (const [name, effect] of Object.entries(EFFECTS)) {
    after(TYPED_ARRAY, name, (self, site, args, result) => {
      const window = windowOf(self);
      if (window !== undefined) effect(window, site, args, result);
    });
  }
  after(TYPED_ARRAY, 'includes', (self, site, args) => {
    const window = windowOf(self);
    if (window !== undefined) EFFECTS.indexOf(window, site, args, indexOf.call(self, args[0], args[1]) as never);
  });
  after(TYPED_ARRAY, 'set', (self, site, [source, offset]) => {
    const [window, lo] = [windowOf(self), Math.trunc(offset) || 0];
    touchAll(source, site, 'read');
    if (window !== undefined) touchRange(window, lo, lo + (source as ArrayLike<number>).length, site, 'write');
  });
  VISITORS.forEach(watchVisitor);
  for (const name of ['values', 'entries', Symbol.iterator]) watchIterator(name);
}
