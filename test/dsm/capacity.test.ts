import { describe, expect, test } from 'vitest';
import { PENDING } from '../../src/base/future.ts';
import { asIfLarge, Pages } from './simulated.ts';

const PAGE = 64;
const PER_PAGE = 16;
const REMOTE = { pageSize: PAGE, layout: { node: 0 } };

describe.each([
  ['an array that fits', (action) => action()],
  ['an array that does not fit', asIfLarge],
])('a small cache and %s', (_, place) => {
  const setUp = (options = {}) => {
    const pages = new Pages({ nodes: 2, cacheBytes: 8 * PAGE });
    return [pages, place(() => pages.alloc(Int32Array, 100 * PER_PAGE, { ...REMOTE, ...options }))];
  };

  test.each(['write', 'update'])('eviction writes %s views back with no release', (mode) => {
    const [pages, array] = setUp();
    const cost = pages.cost(() => {
      for (let page = 0; page < 100; page++)
        pages.fill(1, array, page + 1, page * PER_PAGE, (page + 1) * PER_PAGE, mode);
    });
    expect(cost.releases).toBe(0);
    expect(cost.evictions).toBeGreaterThanOrEqual(92);
    expect(cost.bytesWrittenBack).toBeGreaterThanOrEqual(92 * PAGE);
    for (let page = 0; page < 100; page++)
      expect(pages.read(1, array, page * PER_PAGE, page * PER_PAGE + 1)).toEqual([page + 1]);
  });

  test('a page under an open view outlasts a sweep', () => {
    const [pages, array] = setUp();
    const view = pages.run(pages.worker(1), () => array.update(0, 4));
    for (let page = 1; page < 100; page++) pages.read(1, array, page * PER_PAGE, (page + 1) * PER_PAGE);
    view.fill(6);
    pages.edge(1, 0);
    expect(pages.read(0, array, 0, 5)).toEqual([6, 6, 6, 6, 0]);
  });

  test('open views that exceed the cache get an error naming the limit, and the others stay good', () => {
    const [pages, array] = setUp();
    const limit = /need 576 bytes of cache, and the limit is 512 bytes.*--cache/;
    expect(() => pages.read(1, array, 0, 9 * PER_PAGE)).toThrow(limit);
    const view = pages.run(pages.worker(1), () => array.update(0, 8 * PER_PAGE));
    expect(() => pages.read(1, array, 50 * PER_PAGE, 51 * PER_PAGE)).toThrow(limit);
    pages.run(pages.worker(1), () => array.set(60 * PER_PAGE, 1));
    view[0] = 2;
    pages.on(pages.worker(1), () => array.close(view));
    expect(pages.read(1, array, 60 * PER_PAGE, 68 * PER_PAGE)[0]).toBe(1);
    expect(pages.read(1, array, 0, 1)).toEqual([2]);
  });

  test('a page that was evicted with a twin and a write view must be fetched again before it is written', () => {
    const [pages, array] = setUp({ blockSize: 16 });
    pages.run(pages.worker(1), () => array.set(0, 1));
    pages.fill(1, array, 2, 10, 11);
    for (let page = 2; page < 100; page += 3) pages.read(1, array, page * PER_PAGE, page * PER_PAGE + 1);
    pages.run(pages.worker(1), () => array.set(2, 3));
    pages.edge(1, 0);
    expect(pages.read(0, array, 0, 11)).toEqual([1, 0, 3, 0, 0, 0, 0, 0, 0, 0, 2]);
  });

  test("a node's own pages do not count", () => {
    const [pages, array] = setUp();
    expect(pages.read(0, array)).toHaveLength(array.length);
  });

  /** Each call of `read` is another task. */
  const asManyTasks = (thread) => {
    thread.scope = () => ({ hold() {}, track() {} });
  };

  test('a hundred tasks that all miss take turns, also beside a view that stays open', () => {
    const [pages, array] = setUp();
    asManyTasks(pages.worker(1));
    pages.run(pages.worker(1), () => array.read(0, 4 * PER_PAGE));
    const tasks = Array.from({ length: 100 }, (_, page) =>
      pages.start(1, function* () {
        const view = yield* array.read(page * PER_PAGE, (page + 1) * PER_PAGE);
        array.close(view);
        return view.length;
      }),
    );
    pages.runUntil(() => tasks.every(({ state }) => state !== PENDING));
    expect(tasks.map((task) => task.take())).toEqual(Array(100).fill(PER_PAGE));
  });

  test('a hundred gets at once all succeed', () => {
    const [pages, array] = setUp();
    pages.fill(0, array, 3);
    pages.edge(0, 1);
    const gets = pages.on(pages.worker(1), () => Array.from({ length: 100 }, (_, page) => array.get(page * PER_PAGE)));
    pages.settle();
    expect(gets.map((get) => get.take())).toEqual(Array(100).fill(3));
  });
});

describe('an array that is far larger than the cache', () => {
  const MIB = 2 ** 20;
  const setUp = (layout) => {
    const pages = new Pages({ nodes: 2, workers: 2, cacheBytes: 4 * MIB });
    return [pages, pages.alloc(Uint8Array, 64 * MIB, { layout })];
  };

  test('does not move to a node that sweeps it again and again', () => {
    const [pages, array] = setUp({ node: 0 });
    for (let round = 1; round < 8; round++) {
      pages.fill(1, array, round, 0, MIB);
      pages.edge(1, 0);
    }
    pages.settle();
    expect(pages.totals().ownerMoves).toBe(0);
  });

  test("has its owner's pages, and a halo, in reach with no message to the service thread", () => {
    const [pages, array] = setUp('block');
    const across = [32 * MIB - 1000, 33 * MIB];
    pages.read(1, array, across[0], across[0] + 2000);
    expect(pages.on(pages.worker(1), () => array.read(...across)).state).not.toBe(PENDING);
  });

  test('gives the neighbours of a get at once, until anything may have changed them', () => {
    const [pages, array] = setUp({ node: 0 });
    const [reader, writer] = [pages.worker(1, 0), pages.worker(1, 1)];
    const get = (index) => pages.run(reader, () => array.get(index));
    get(0);
    expect(pages.on(reader, () => array.get(1)).take()).toBe(0);
    pages.run(writer, () => array.set(1, 1));
    expect(get(1)).toBe(1);
    pages.fill(0, array, 2, 2, 3);
    pages.edge(0, 1);
    expect(get(2)).toBe(2);
    const view = pages.run(writer, () => array.update(0, 10));
    for (const value of [3, 4]) {
      view[3] = value;
      expect(get(3)).toBe(value);
    }
  });

  test('gives a view that partly overlaps open ones the same memory, however far apart those lie', () => {
    const [pages, array] = setUp({ node: 0 });
    const first = pages.run(pages.worker(1, 0), () => array.update(0, 10));
    const last = pages.run(pages.worker(1, 0), () => array.update(3 * MIB, 3 * MIB + 10));
    const between = pages.run(pages.worker(1, 1), () => array.update(5, 3 * MIB + 5));
    first[5] = 9;
    between[between.length - 1] = 8;
    expect([between[0], last[4]]).toEqual([9, 8]);
  });

  test('shows a write to read views that were opened among others', () => {
    const [pages, array] = setUp({ node: 0 });
    const open = (mode, lo, hi) => pages.run(pages.worker(1), () => array[mode](lo, hi));
    const close = (view) => pages.on(pages.worker(1), () => array.close(view));
    const [left, right] = [open('read', 0, 10), open('read', 20, 30)];
    const first = open('read', 0, 30);
    close(left);
    const second = open('read', 0, 30);
    close(right);
    open('update', 0, 1)[0] = 3;
    expect([first[0], second[0]]).toEqual([3, 3]);
  });

  test('never makes a view wait inside a wider one that was opened first', () => {
    const [pages, array] = setUp('block');
    const open = (mode, lo, hi) => pages.run(pages.worker(1), () => array[mode](lo, hi));
    const wide = open('read', 31 * MIB, 32 * MIB + 10);
    const inMirror = open('read', 32 * MIB, 32 * MIB + 10);
    open('update', 32 * MIB, 32 * MIB + 1)[0] = 3;
    expect([wide[MIB], inMirror[0]]).toEqual([3, 3]);
  });

  test("gives a view that reaches from a node's own pages to another's the same memory as one inside them", () => {
    const [pages, array] = setUp('block');
    const inside = pages.run(pages.worker(1, 0), () => array.update(32 * MIB, 32 * MIB + 10));
    const reaching = pages.run(pages.worker(1, 1), () => array.update(31 * MIB, 32 * MIB + 5));
    inside[0] = 7;
    reaching[MIB + 1] = 8;
    expect([reaching[MIB], inside[1]]).toEqual([7, 8]);
    expect(pages.read(1, array, 32 * MIB, 32 * MIB + 20).slice(0, 3)).toEqual([7, 8, 0]);
  });
});
