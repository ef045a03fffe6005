import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NodeMemory } from '../../src/shared/node-memory.ts';

const MiB = 2 ** 20;

test('blocks never overlap, whichever thread frees them, and all of them merge again', () => {
  const size = fc.oneof(fc.nat(100), fc.nat(2000), fc.nat(30_000));
  const step = fc.record({ thread: fc.nat(1), size, free: fc.option(fc.nat(), { freq: 2 }) });
  const property = fc.property(fc.array(step, { maxLength: 300, size: 'max' }), (steps) => {
    const memory = NodeMemory.create(1, 16 * MiB);
    const heaps = [memory.heap, new NodeMemory(memory.buffer).heap];
    const live = [];
    const release = (heap, { pointer, size, mark }) => {
      if (!heap.bytes.subarray(pointer, pointer + size).every((byte) => byte === mark)) throw new Error('overwritten');
      heap.free(pointer);
    };
    for (const [mark, { thread, size, free }] of steps.entries()) {
      const heap = heaps[thread];
      if (free !== null && live.length > 0) release(heap, live.splice(free % live.length, 1)[0]);
      else {
        const pointer = heap.allocate(size);
        if (pointer % 8 !== 0) throw new Error('misaligned');
        heap.bytes.fill(mark % 256, pointer, pointer + size);
        live.push({ pointer, size, mark: mark % 256 });
      }
    }
    expect(heaps[1].liveBlocks()).toBe(live.length);
    for (const block of live) release(heaps[0], block);
    // A request that fails first empties the cache of its thread.
    expect(() => heaps[1].allocate(17 * MiB)).toThrow(/limit is 16 MiB/);
    expect(heaps[0].allocate(16 * MiB - 8)).toBeGreaterThan(0);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('memory costs nothing until it is touched, and the largest value fits after many small ones', () => {
  const before = process.memoryUsage.rss();
  const { heap } = NodeMemory.create(4);
  const small = Array.from({ length: 100_000 }, () => heap.allocate(40));
  for (const pointer of small) heap.free(pointer);
  expect(heap.allocate(256 * MiB)).toBeGreaterThan(0);
  expect(process.memoryUsage.rss() - before).toBeLessThan(100 * MiB);
});

test('a second free and an impossible size are errors', () => {
  const { heap } = NodeMemory.create(1, MiB);
  for (const size of [16, 5000]) {
    const pointer = heap.allocate(size);
    heap.free(pointer);
    expect(() => heap.free(pointer)).toThrow('not allocated');
  }
  for (const size of [-1, Number.NaN, 2 ** 32 + 8]) expect(() => heap.allocate(size)).toThrow(RangeError);
});

test('the inbox keeps its order as it grows and wraps, and its ring is no leak', () => {
  const { inbox, heap } = NodeMemory.create(1, MiB);
  const taken = [];
  for (let item = 1; item <= 1000; item++) {
    inbox.push(item);
    if (item % 3 === 0) taken.push(inbox.shift());
  }
  while (!inbox.isEmpty()) taken.push(inbox.shift());
  expect(taken).toEqual(Array.from({ length: 1000 }, (_, index) => index + 1));
  expect([inbox.shift(), heap.liveBlocks()]).toEqual([0, 0]);
});
