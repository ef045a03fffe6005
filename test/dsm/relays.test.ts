import { expect, test, vi } from 'vitest';
import { PENDING } from '../../src/base/future.ts';
import { Relays } from '../../src/dsm/service/relays.ts';
import { Pages } from './simulated.ts';

const NODES = 24;
const LENGTH = 1024;
const BYTES = 8 * LENGTH;
/** Links take a moment, so that all readers come while the owner remembers the first. */
const timing = { link: () => 0.03, step: () => 0.002 };

/** Node 0 fills an array, and all others read it at once. Gives their sums, and how many copies node 0 sent. */
function broadcaster() {
  const pages = new Pages({ nodes: NODES, timing });
  const array = pages.alloc(Float64Array, LENGTH, { layout: { node: 0 }, pageSize: 4096 });
  const send = vi.spyOn(pages.transports[0], 'send');
  const sum = function* () {
    const view = yield* array.read();
    const total = view.reduce((a, b) => a + b);
    array.close(view);
    return total;
  };
  return (value) => {
    pages.fill(0, array, value);
    pages.rendezvous();
    send.mockClear();
    const reads = Array.from({ length: NODES - 1 }, (_, reader) => pages.start(1 + reader, sum));
    pages.runUntil(() => reads.every(({ state }) => state !== PENDING));
    const copies = send.mock.calls.filter(([, parts]) => parts.some(({ length }) => length >= BYTES)).length;
    return { sums: new Set(reads.map((read) => read.take())), copies };
  };
}

test('most readers of one page get it from each other, and each version afresh', () => {
  const broadcast = broadcaster();
  for (const value of [1, 2, 3]) expect(broadcast(value)).toEqual({ sums: new Set([value * LENGTH]), copies: 4 });
});

test('a reader whose source has let the bytes go gets them from the owner', () => {
  const forgetting = vi.spyOn(Relays.prototype, 'forgetLater');
  forgetting.mockImplementation((shelf, serial) => shelf.bytes.delete(serial));
  try {
    expect(broadcaster()(5)).toEqual({ sums: new Set([5 * LENGTH]), copies: NODES - 1 });
  } finally {
    forgetting.mockRestore();
  }
});
