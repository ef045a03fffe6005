import { afterEach, expect, test, vi } from 'vitest';
import { FeedWriter } from '../../src/dsm/direct/feed-format.ts';
import { addressOf, FIRST_WORKER } from '../../src/net/address.ts';
import { KINDS } from '../../src/net/post.ts';
import { Pages } from './simulated.ts';

const PASS = { id: KINDS.tools + 1, name: 'pass', fenced: true, direct: 'toWorkers' };
const PAGE = 64;
const PER_PAGE = PAGE / 4;

afterEach(() => vi.restoreAllMocks());

/** Node 0 rewrites four pages and hands work to node 1, which hands it back. */
function setUp() {
  const pages = new Pages({ nodes: 2, timing: { step: () => 0.001, link: () => 0.01, windowBytes: 2 ** 20 } });
  const array = pages.alloc(Int32Array, 4 * PER_PAGE, { pageSize: PAGE, layout: { node: 0 }, migrate: false });
  let passes = 0;
  let value = 0;
  for (const node of [0, 1]) pages.worker(node).post.on(PASS, () => passes++);
  const pass = (from, to) => {
    const before = passes;
    pages.on(pages.worker(from), () => pages.worker(from).post.send(addressOf(to, FIRST_WORKER), PASS, undefined));
    pages.runUntil(() => passes > before);
    pages.runFor(0.5);
  };
  /** Node 1 reads so many pages. Says whether it missed. */
  const round = (count) => {
    pages.fill(0, array, ++value);
    pass(0, 1);
    const before = pages.totals().bytesFetched;
    expect(pages.read(1, array, 0, count * PER_PAGE)).toEqual(Array(count * PER_PAGE).fill(value));
    const hasMissed = pages.totals().bytesFetched > before;
    pass(1, 0);
    return hasMissed;
  };
  return { pages, round, repeat: (rounds, count) => Array.from({ length: rounds }, () => round(count)) };
}

test('a reader that uses what it is fed never misses again', () => {
  const { repeat } = setUp();
  expect(repeat(6, 4)).toContain(true);
  expect(repeat(200, 4)).not.toContain(true);
});

test('neighbouring pages travel as one feed', () => {
  const { repeat } = setUp();
  repeat(10, 4);
  const add = vi.spyOn(FeedWriter.prototype, 'add');
  repeat(3, 4);
  expect(add.mock.calls.map(([feed]) => feed.bytes.length)).toEqual([4 * PAGE, 4 * PAGE, 4 * PAGE]);
});

test('the pages that it no longer reads stop coming, within as many rounds as it has read them', () => {
  const { pages, round, repeat } = setUp();
  repeat(40, 4);
  expect(repeat(40, 1)).not.toContain(true);
  expect(pages.cost(() => round(1)).bytesFetched).toBe(PAGE);
  expect(round(4)).toBe(true);
});
