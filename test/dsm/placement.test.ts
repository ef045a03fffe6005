import { describe, expect, test } from 'vitest';
import { shareAt } from '../../src/dsm/inspect.ts';
import { Pages } from './simulated.ts';

const PAGE = 64;
const PER_PAGE = 16;
const ROUND_TRIP = 2;

const owners = (pages, array, step = PER_PAGE) =>
  Array.from({ length: Math.ceil(array.length / step) }, (_, page) => pages.ownerOf(array, page * step));

describe('layouts', () => {
  const ownersWith = (layout) => {
    const pages = new Pages({ nodes: 3 });
    return owners(pages, pages.alloc(Int32Array, 6 * PER_PAGE, { pageSize: PAGE, layout }));
  };

  test('block, which is the default', () => expect(ownersWith(undefined)).toEqual([0, 0, 1, 1, 2, 2]));
  test('cyclic', () => expect(ownersWith('cyclic')).toEqual([0, 1, 2, 0, 1, 2]));
  test('one node', () => expect(ownersWith({ node: 2 })).toEqual([2, 2, 2, 2, 2, 2]));

  test('first-touch gives each page to the first node that uses it, and to no later one', () => {
    const pages = new Pages({ nodes: 3 });
    const array = pages.alloc(Int32Array, 3 * PER_PAGE, { pageSize: PAGE, layout: 'first-touch' });
    const cost = pages.cost(() => {
      pages.fill(2, array, 1, 0, PER_PAGE);
      pages.read(1, array, PER_PAGE, PER_PAGE + 1);
      pages.run(pages.worker(0), () => array.set(2 * PER_PAGE, 1));
      pages.rendezvous();
    });
    expect(cost).toMatchObject({ bytesFetched: 0, bytesWrittenBack: 0 });
    for (const node of [0, 1, 2]) pages.read(node, array);
    expect(owners(pages, array)).toEqual([2, 1, 0]);
    expect(pages.on(pages.worker(1), () => shareAt(array, 0))).toEqual({ node: 2, end: PER_PAGE });
  });

  test.each(['block', 'cyclic'])('like follows a %s array of another type and length, or a part of it', (layout) => {
    const pages = new Pages({ nodes: 3 });
    const model = pages.alloc(Int32Array, 6 * PER_PAGE, { pageSize: PAGE, layout });
    const expected = owners(pages, model);
    const wider = pages.alloc(Float64Array, 12 * PER_PAGE, { layout: { like: model } });
    expect(owners(pages, wider, 2 * PER_PAGE)).toEqual(expected);
    const part = pages.alloc(Int32Array, 4 * PER_PAGE, { layout: { like: model.subarray(2 * PER_PAGE) } });
    expect(owners(pages, part)).toEqual(expected.slice(2));
  });

  test('the default pages spread even a small array over all nodes', () => {
    const pages = new Pages({ nodes: 3 });
    const array = pages.alloc(Float64Array, 100);
    expect([0, 50, 99].map((index) => pages.ownerOf(array, index))).toEqual([0, 1, 2]);
  });
});

describe('owners', () => {
  const setUp = (options = {}) => {
    const pages = new Pages({ nodes: 4 });
    return [pages, pages.alloc(Int32Array, 4 * PER_PAGE, { pageSize: PAGE, layout: { node: 0 }, ...options })];
  };
  const write = (pages, array, node, rounds) => {
    for (let round = 1; round <= rounds; round++) {
      pages.fill(node, array, round, node, node + 1, 'update');
      pages.rendezvous();
    }
    pages.settle();
  };

  test('own moves the pages that hold a range, with what is in them and what is not yet released', () => {
    const [pages, array] = setUp();
    const view = pages.run(pages.worker(0), () => array.update());
    view.fill(3);
    pages.edge(0, 1);
    pages.fill(1, array, 4, 20, 21, 'update');
    const cost = pages.cost(() => pages.run(pages.worker(1), () => array.own(20, 33)));
    view[21] = 5;
    pages.rendezvous();
    expect(cost.ownerMoves).toBe(2);
    expect(owners(pages, array)).toEqual([0, 1, 1, 0]);
    expect(pages.read(2, array, 19, 23)).toEqual([3, 4, 5, 3]);
    expect(owners(pages, pages.alloc(Int32Array, array.length, { layout: { like: array } }))).toEqual([0, 1, 1, 0]);
  });

  test('a page moves to its only writer, and on to the next', () => {
    const [pages, array] = setUp();
    write(pages, array, 1, 3);
    expect(owners(pages, array)).toEqual([1, 0, 0, 0]);
    expect(pages.cost(() => write(pages, array, 1, 2)).bytesWrittenBack).toBe(0);
    write(pages, array, 2, 4);
    expect(owners(pages, array)).toEqual([2, 0, 0, 0]);
    expect(pages.read(3, array, 0, 4)).toEqual([0, 2, 4, 0]);
  });

  test('a page stays with migrate: false, and with two writers', () => {
    const [pages, fixed] = setUp({ migrate: false });
    const shared = pages.alloc(Int32Array, PER_PAGE, { pageSize: PAGE });
    for (let round = 1; round < 9; round++) {
      pages.fill(1, fixed, round);
      for (const node of [1, 2]) pages.fill(node, shared, round, node, node + 1);
      pages.rendezvous();
    }
    expect(pages.totals().ownerMoves).toBe(0);
  });

  test('after moves, the first miss follows the page and later ones take one round trip', () => {
    const [pages, array] = setUp();
    for (const node of [1, 2]) pages.run(pages.worker(node), () => array.own());
    const miss = (value) => {
      pages.fill(2, array, value);
      pages.edge(2, 3);
      return pages.cost(() => expect(pages.read(3, array, 0, 1)).toEqual([value])).messages;
    };
    expect([1, 2, 3].map(miss)).toEqual([3 * ROUND_TRIP, ROUND_TRIP, ROUND_TRIP]);
  });
});

describe('transfers', () => {
  const filled = (length, options, cluster = {}) => {
    const pages = new Pages({ nodes: 3, workers: 2, ...cluster });
    const array = pages.alloc(Int32Array, length, { migrate: false, ...options });
    pages.at(0, function* () {
      const view = yield* array.write();
      for (let index = 0; index < length; index++) view[index] = index + 1;
      array.close(view);
    });
    pages.rendezvous();
    return [pages, array];
  };

  test('a miss is one round trip for each owner', () => {
    const [pages, array] = filled(30 * PER_PAGE, { pageSize: PAGE, layout: 'cyclic' });
    expect(pages.cost(() => pages.read(1, array))).toMatchObject({ messages: 2 * ROUND_TRIP, bytesFetched: 20 * PAGE });
  });

  test.each([
    [4096, 256],
    [256, 4096],
  ])('with pages of %i bytes, a miss fetches one block of %i', (pageSize, blockSize) => {
    const [pages, array] = filled(8192, { pageSize, blockSize, layout: { node: 0 } });
    expect(pages.cost(() => pages.read(1, array, 1500, 1501)).bytesFetched).toBe(blockSize);
  });

  test('misses on one block share one fetch', () => {
    const [pages, array] = filled(PER_PAGE, { pageSize: PAGE });
    let gets;
    const cost = pages.cost(() => {
      gets = [0, 1, 0, 1].map((worker, index) => pages.on(pages.worker(1, worker), () => array.get(index)));
    });
    expect(gets.map((get) => get.take())).toEqual([1, 2, 3, 4]);
    expect(cost.messages).toBe(ROUND_TRIP);
  });

  test('a prefetch of a tile is one request for each owner, and a miss during it sends none', () => {
    const [pages, array] = filled(30 * PER_PAGE, { pageSize: PAGE });
    const cost = pages.cost(() => {
      pages.on(pages.worker(1), () => array.prefetch(2, 6, { rows: 10, stride: 3 * PER_PAGE }));
      expect(pages.read(1, array, 27 * PER_PAGE + 2, 27 * PER_PAGE + 3)).toEqual([27 * PER_PAGE + 3]);
    });
    expect(cost).toMatchObject({ messages: 2 * ROUND_TRIP, bytesFetched: 7 * PAGE });
  });

  test('a prefetched page that was never touched is dropped at an acquire, even while it is on its way', () => {
    for (let seed = 1; seed <= 10; seed++) {
      const [pages, array] = filled(PER_PAGE, { pageSize: PAGE }, { seed });
      pages.on(pages.worker(1), () => array.prefetch(0, PER_PAGE));
      if (seed % 2 === 0) pages.settle();
      pages.fill(2, array, -1);
      pages.edge(2, 1);
      expect(pages.read(1, array, 0, 1)).toEqual([-1]);
    }
  });

  test('sequential misses read ahead, and scattered ones do not', () => {
    const count = 256;
    const [pages, array] = filled(count * PER_PAGE, { pageSize: PAGE, layout: { node: 0 } });
    const sweep = (node, step) =>
      pages.cost(() => {
        for (let at = 0; at < array.length; at += step) expect(pages.read(node, array, at, at + 1)).toEqual([at + 1]);
      });
    expect(sweep(1, PER_PAGE).messages).toBeLessThanOrEqual(10 * ROUND_TRIP);
    expect(sweep(2, 4 * PER_PAGE).bytesFetched).toBe((count / 4) * PAGE);
  });

  test('memory that was never written moves no bytes', () => {
    const pages = new Pages({ nodes: 3 });
    const array = pages.alloc(Int32Array, 3000);
    const cost = pages.cost(() => {
      expect(pages.read(1, array)).toEqual(Array(3000).fill(0));
      pages.fill(2, array, 0, 0, 3000, 'update');
      pages.rendezvous();
      pages.run(pages.worker(1), () => array.own(0, 1000));
    });
    expect(cost).toMatchObject({ bytesFetched: 0, bytesWrittenBack: 0 });
  });
});
