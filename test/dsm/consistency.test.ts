import { describe, expect, test } from 'vitest';
import { arrayReports } from '../../src/dsm/inspect.ts';
import { asIfLarge, EDGE, Pages } from './simulated.ts';

const PAGE = 64;
const ONE_PAGE = { pageSize: PAGE, layout: { node: 0 }, migrate: false };
const same = (value, length) => Array(length).fill(value);

describe.each([
  ['an array that fits', (action) => action()],
  ['an array that does not fit', asIfLarge],
])('views of %s', (_, place) => {
  const setUp = (type, length, options = ONE_PAGE, cluster = {}) => {
    const pages = new Pages({ nodes: 3, ...cluster });
    return [pages, place(() => pages.alloc(type, length, options))];
  };

  test('three nodes that write interleaved bytes of one page lose none', () => {
    const [pages, array] = setUp(Uint8Array, PAGE);
    const views = [0, 1, 2].map((node) => pages.run(pages.worker(node), () => array.update()));
    views.forEach((view, node) => {
      for (let index = node; index < PAGE; index += 3) view[index] = node + 1;
    });
    pages.rendezvous();
    for (const view of views) expect([...view]).toEqual(Array.from(view, (_, index) => (index % 3) + 1));
  });

  test('a write is seen at the end of a chain over three nodes', () => {
    const [pages, array] = setUp(Int32Array, 16);
    expect(pages.read(2, array)).toEqual(same(0, 16));
    pages.fill(1, array, 5);
    pages.edge(1, 0);
    pages.edge(0, 2);
    expect(pages.read(2, array)).toEqual(same(5, 16));
  });

  test("an owner's write through a view that stays open reaches a node that kept the page", () => {
    const [pages, array] = setUp(Int32Array, 16);
    const view = pages.run(pages.worker(0), () => array.update());
    for (const value of [1, 2, 3]) {
      view[3] = value;
      pages.edge(0, 1);
      expect(pages.read(1, array, 3, 4)).toEqual([value]);
    }
  });

  test.each([
    ['open', () => {}],
    ['closed', (array, view) => array.close(view)],
  ])("a write that equals the owner's racing write, in a view that is %s, still hides the old value", (_, end) => {
    const [pages, array] = setUp(Int32Array, 16);
    pages.fill(0, array, 5);
    pages.rendezvous();
    expect(pages.read(2, array)).toEqual(same(5, 16));
    pages.at(0, function* () {
      const view = yield* array.update();
      view.fill(1);
      end(array, view);
    });
    pages.fill(1, array, 1, 0, 16, 'update');
    pages.edge(1, 2);
    expect(pages.read(2, array)).toEqual(same(1, 16));
  });

  test('a write that equals a racing write whose notice is on its way still hides the old value', () => {
    for (let seed = 0; seed < 200; seed++) {
      const [pages, array] = setUp(Int32Array, 16, ONE_PAGE, { nodes: 4, seed });
      pages.fill(0, array, 5);
      pages.rendezvous();
      pages.read(2, array);
      pages.fill(3, array, 1);
      pages.on(pages.worker(3), () => pages.worker(3).post.request(pages.worker(0).post.address, EDGE, undefined));
      pages.fill(1, array, 1, 0, 16, 'update');
      pages.edge(1, 2);
      expect(pages.read(2, array), `seed ${seed}`).toEqual(same(1, 16));
      pages.recycle();
    }
  });

  test('an update view that changes nothing takes the page from no keeper', () => {
    const [pages, array] = setUp(Int32Array, 16);
    pages.fill(0, array, 5);
    pages.rendezvous();
    pages.read(2, array);
    pages.fill(1, array, 5, 0, 16, 'update');
    pages.rendezvous(1);
    expect(pages.cost(() => pages.read(2, array))).toMatchObject({ bytesFetched: 0 });
  });

  test('an acquire keeps writes that are not yet released', () => {
    const [pages, array] = setUp(Int32Array, 16);
    pages.fill(1, array, 7, 0, 4, 'update');
    pages.fill(0, array, 9, 4, 8);
    pages.edge(0, 1);
    expect(pages.read(1, array, 0, 9)).toEqual([7, 7, 7, 7, 9, 9, 9, 9, 0]);
  });

  test('a write view fetches nothing, sends also what equals its stale copy, and spares its neighbours', () => {
    const [pages, array] = setUp(Int32Array, 48);
    pages.fill(0, array, 9);
    pages.edge(0, 1);
    const cost = pages.cost(() => {
      pages.fill(1, array, 0, 3, 37);
      pages.edge(1, 0);
    });
    expect(cost).toMatchObject({ bytesFetched: 0, bytesWrittenBack: 34 * 4 });
    expect(pages.read(0, array)).toEqual([...same(9, 3), ...same(0, 34), ...same(9, 11)]);
  });

  test('a write view that is open at a release sees and keeps what others then write in it', () => {
    const [pages, array] = setUp(Int32Array, 48);
    const view = pages.run(pages.worker(1), () => array.write(3, 37));
    view.fill(1, 0, 17);
    pages.edge(1, 2);
    pages.fill(2, array, 2, 20, 37, 'update');
    pages.edge(2, 1);
    expect([...view]).toEqual([...same(1, 17), ...same(2, 17)]);
    pages.on(pages.worker(1), () => array.close(view));
    pages.edge(1, 0);
    expect(pages.read(0, array, 3, 37)).toEqual([...same(1, 17), ...same(2, 17)]);
  });

  test('overlapping views of one node are the same memory, with no fence', () => {
    const [pages, array] = setUp(Int32Array, 48, ONE_PAGE, { workers: 2 });
    const first = pages.run(pages.worker(1, 0), () => array.update(0, 30));
    const second = pages.run(pages.worker(1, 1), () => array.read(20, 48));
    first[25] = 4;
    expect(second[5]).toBe(4);
    expect(pages.run(pages.worker(1, 1), () => array.get(25))).toBe(4);
    pages.run(pages.worker(1, 1), () => array.set(26, 5));
    expect([first[26], second[6]]).toEqual([5, 5]);
  });

  test('racing writes to one element leave one of the values, not a mixture', () => {
    const [pages, array] = setUp(Int32Array, 16);
    pages.read(1, array);
    pages.read(2, array);
    pages.fill(1, array, 0x0001, 0, 1, 'update');
    pages.fill(2, array, 0x0100, 0, 1, 'update');
    pages.rendezvous();
    expect([0x0001, 0x0100]).toContain(pages.read(0, array)[0]);
  });

  test('-0 and NaN are written back like other values, and only once', () => {
    const [pages, array] = setUp(Float64Array, 8);
    const view = pages.run(pages.worker(1), () => array.update());
    view.set([-0, Number.NaN]);
    expect(pages.cost(() => [pages.edge(1, 0), pages.edge(1, 0)]).bytesWrittenBack).toBe(16);
    expect(pages.read(0, array, 0, 3)).toEqual([-0, Number.NaN, 0]);
  });

  test('atomics from all nodes lose nothing while the page moves about', () => {
    const [pages, array] = setUp(BigInt64Array, 1, ONE_PAGE, { workers: 2 });
    const olds = [];
    function* count() {
      for (let round = 0; round < 10; round++) {
        olds.push(yield* array.add(0, 1n));
        if (round % 3 === 0) yield* array.own();
      }
    }
    const counters = [0, 1, 2].flatMap((node) => [pages.start(node, count, 0), pages.start(node, count, 1)]);
    pages.settle();
    for (const counter of counters) counter.take();
    expect(olds.map(Number).sort((a, b) => a - b)).toEqual(Array.from({ length: 60 }, (_, index) => index));
  });

  test.each([
    ['at a third node', false],
    ['that moved between the two', true],
  ])('compareExchange on a flag %s orders memory', (_, moves) => {
    const [pages, data] = setUp(Int32Array, 16);
    const flag = pages.alloc(Int32Array, 1, { layout: { node: moves ? 1 : 0 } });
    pages.read(2, data);
    pages.fill(1, data, 8);
    expect(pages.run(pages.worker(1), () => flag.compareExchange(0, 0, 1))).toBe(0);
    if (moves) pages.run(pages.worker(2), () => flag.own());
    expect(pages.run(pages.worker(2), () => flag.compareExchange(0, 0, 2))).toBe(1);
    expect(pages.read(2, data)).toEqual(same(8, 16));
  });
});

describe('classes of pages', () => {
  /** What one more round costs, in which `use` runs between edges to and from all nodes. */
  const round = (pages, use) =>
    pages.cost(() => {
      use();
      pages.rendezvous();
    });
  const classes = (pages) => pages.run(pages.worker(0), () => arrayReports(pages.worker(0)))[0];
  const setUp = (nodes = 3) => {
    const pages = new Pages({ nodes });
    const array = pages.alloc(Int32Array, 16, ONE_PAGE);
    return [pages, array];
  };

  test('a page that is private to a node is kept', () => {
    const [pages, array] = setUp();
    for (const value of [1, 2, 3]) {
      const cost = round(pages, () => pages.fill(1, array, value, 0, 16, 'update'));
      expect(cost).toMatchObject({ pagesInvalidated: 0, pagesKept: 1, bytesFetched: 0, bytesWrittenBack: PAGE });
    }
    expect(classes(pages)).toMatchObject({ private: 1, bytesWrittenBack: 3 * PAGE });
  });

  test('a page with no writer is kept by all', () => {
    const [pages, array] = setUp();
    round(pages, () => pages.fill(0, array, 1));
    const readAll = () => [pages.read(1, array), pages.read(2, array)];
    expect(round(pages, readAll)).toMatchObject({ pagesInvalidated: 0, bytesFetched: 2 * PAGE });
    expect(round(pages, readAll)).toMatchObject({ pagesInvalidated: 0, pagesKept: 2, bytesFetched: 0 });
    expect(classes(pages).noWriter).toBe(1);
  });

  test('a page with a single writer is kept by it and dropped by the readers', () => {
    const [pages, array] = setUp();
    const write = (value) => () => [pages.read(2, array), pages.fill(1, array, value, 0, 16, 'update')];
    round(pages, write(1));
    expect(round(pages, write(2))).toMatchObject({ pagesInvalidated: 1, pagesKept: 1, bytesFetched: PAGE });
    expect(classes(pages).singleWriter).toBe(1);
  });

  test('a page with several writers is dropped by all, and falls back to a single writer', () => {
    const [pages, array] = setUp();
    const write = (node, value) => pages.fill(node, array, value, node, node + 1, 'update');
    for (const value of [1, 2]) round(pages, () => [write(1, value), write(2, value)]);
    expect(round(pages, () => [write(1, 3), write(2, 3)])).toMatchObject({ pagesInvalidated: 2, pagesKept: 0 });
    expect(classes(pages).multipleWriters).toBe(1);
    for (const value of [4, 5, 6]) round(pages, () => write(1, value));
    expect(round(pages, () => write(1, 7))).toMatchObject({ pagesInvalidated: 0, bytesFetched: 0 });
  });

  test('an array that 40 nodes fill and then only read stops being fetched, and a later write is seen', () => {
    const nodes = Array.from({ length: 40 }, (_, node) => node);
    const pages = new Pages({ nodes: nodes.length, heapBytes: 2 ** 18 });
    const array = pages.alloc(Int32Array, nodes.length, { pageSize: PAGE });
    round(pages, () => nodes.map((node) => pages.fill(node, array, node, node, node + 1, 'update')));
    const readAll = (expected) => () => nodes.map((node) => expect(pages.read(node, array)).toEqual(expected));
    const fetched = [1, 2, 3, 4].map(() => round(pages, readAll(nodes)).bytesFetched);
    expect(fetched[0]).toBeGreaterThan(0);
    expect(fetched.slice(2)).toEqual([0, 0]);
    round(pages, () => pages.fill(37, array, -1, 5, 6));
    readAll(nodes.with(5, -1))();
  });

  test('fences send nothing while an owner rewrites a page that its readers drop anyway', () => {
    const [pages, array] = setUp(2);
    const step = (value) => {
      pages.fill(0, array, value);
      const { messages } = pages.cost(() => pages.edge(0, 1));
      expect(pages.read(1, array)).toEqual(same(value, 16));
      return messages;
    };
    const EDGE_ALONE = 2;
    expect([1, 2, 3, 4].map(step).slice(2)).toEqual(same(EDGE_ALONE, 2));
  });

  test('a reader that comes back for each version gets it with the edge, until it stops coming', () => {
    const [pages, array] = setUp();
    const handOver = (value) => [pages.fill(0, array, value), pages.edge(0, 1)];
    const read = (value) => pages.cost(() => expect(pages.read(1, array)).toEqual(same(value, 16)));
    const rounds = Array.from({ length: 60 }, (_, round) => round + 1);
    const misses = rounds.filter((value) => handOver(value) && read(value).messages > 0);
    expect(misses.length).toBeLessThan(10);
    pages.fill(2, array, -1);
    pages.edge(2, 1);
    read(-1);
    for (const value of rounds) handOver(value) && read(value);
    const unread = pages.cost(() => [...rounds, ...rounds, ...rounds].map(handOver));
    expect(unread.bytesFetched).toBeLessThanOrEqual(rounds.length * PAGE);
    read(60);
  });
});
