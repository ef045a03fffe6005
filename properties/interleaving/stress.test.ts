import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { NodeMemory } from '../../src/shared/node-memory.ts';

test('on real threads, each of a million items in a deque and an inbox is taken once', async () => {
  const [workers, items] = [4, 1_000_000];
  const memory = NodeMemory.create(workers);
  const [tallies, taken] = [items, 1].map((length) => new Int32Array(new SharedArrayBuffer(4 * length)));
  const threads = Array.from({ length: workers }, (_, worker) => {
    const workerData = { buffer: memory.buffer, worker, items, tallies, taken };
    return new Worker(new URL('fixtures/stress.js', import.meta.url), { workerData });
  });
  const [byOwner] = (await Promise.all(threads.map((thread) => once(thread, 'message')))).flat();
  expect(tallies.findIndex((tally) => tally !== 1)).toBe(-1);
  expect(byOwner).toBeLessThan(items);
  expect(memory.heap.liveBlocks()).toBe(0);
});
