import { expect, test } from 'vitest';
import { alloc } from '../../src/dsm/api.ts';
import { Pages } from './simulated.ts';

const LENGTH = 1600;
const SPREAD = 16;

const allocHere = (pages, ...args) => pages.run(pages.worker(0), () => alloc(...args));

function allocateMany(pages, count) {
  return Array.from({ length: count }, () => allocHere(pages, Float64Array, LENGTH));
}

const ownersOf = (pages, array) => [0, LENGTH - 1].map((index) => pages.ownerOf(array, index));

test('the first small arrays of a series are spread, and the rest lie whole on the node that makes them', () => {
  const pages = new Pages({ nodes: 3 });
  const owners = allocateMany(pages, SPREAD + 2).map((array) => ownersOf(pages, array));
  expect(owners).toEqual([...Array(SPREAD).fill([0, 2]), [0, 0], [0, 0]]);
});

test.each([
  ['a layout', (pages) => allocHere(pages, Float64Array, LENGTH, { layout: 'block' })],
  ['another length between', (pages) => allocHere(pages, Float64Array, 7) && allocHere(pages, Float64Array, LENGTH)],
  [
    'a free between',
    (pages, [first]) => pages.run(pages.worker(0), () => first.free()) ?? allocHere(pages, Float64Array, LENGTH),
  ],
])('with %s, the next is spread as usual', (_, next) => {
  const pages = new Pages({ nodes: 3 });
  expect(ownersOf(pages, next(pages, allocateMany(pages, SPREAD + 1)))).toEqual([0, 2]);
});

test('arrays that lie on their own node are made and written with no wait, and announced together', () => {
  const pages = new Pages({ nodes: 2 });
  allocateMany(pages, SPREAD);
  const { messages } = pages.cost(() => {
    for (const array of allocateMany(pages, 100)) pages.fill(0, array, 1);
    pages.edge(0, 1);
  });
  expect(messages).toBe(2 + pages.cost(() => pages.edge(0, 1)).messages);
});

test('another node can use such an array right after an edge, and free it', () => {
  const pages = new Pages({ nodes: 7 });
  const array = allocHere(pages, Float64Array, 4, { layout: { node: 0 } });
  pages.fill(0, array, 3);
  pages.edge(0, 6);
  expect(pages.read(6, array)).toEqual([3, 3, 3, 3]);
  pages.run(pages.worker(6), () => array.free());
  expect(() => pages.read(0, array)).toThrow(/was freed/);
});

test('one that is freed before it is announced leaves nothing behind', () => {
  const pages = new Pages({ nodes: 2 });
  const array = allocHere(pages, Float64Array, 4, { layout: { node: 0 } });
  pages.run(pages.worker(0), () => array.free());
  pages.edge(0, 1);
  pages.settle();
  expect(pages.memories.map(({ heap }) => heap.liveBlocks())).toEqual([0, 0]);
});
