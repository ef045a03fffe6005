import { beforeAll, describe, expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { runForJson } from '../support/run.ts';

const FIXTURE = 'test/serving/fixtures/apart.ts';

describe.each(['1x1', '2x1'])('on %s', (topology) => {
  let results;
  beforeAll(async () => {
    results = await runForJson(FIXTURE, topology, ['strays', 'connection', 'keptHandle']);
  });

  test('a stray error fails the root that caused it, and no other', () => {
    expect(results.strays).toEqual({
      errors: ['RangeError: from a timer', 'RangeError: nobody took this'],
      warning: expect.stringMatching(/^UNTIED_STRAY_ERROR .*after the root/),
      bystander: 'unharmed',
    });
  });

  test('a callback of a kept connection may start a task', () => expect(results.connection).toEqual([2, 4, 6]));
  test("a root's handle that a worker has stored outlives both roots", () => expect(results.keptHandle).toBe(2 ** 20));

  test('handles that pass from root to root are freed', { tags: 'long' }, async () => {
    expect(await runForJson(FIXTURE, topology, ['passedHandles'])).toEqual({ passedHandles: 2640 });
  });
});

test('a store follows its task through waits, children and loops, and reaches no other root', async () => {
  const { stores } = await runForJson(FIXTURE, '1x1', ['stores']);
  expect(stores).toEqual({ served: [1, 2, 3].map((id) => [...Array(5).fill(id), 'inner', 'inner']), later: null });
});

test('a task that moves has its own store or none', async () => {
  const { stores } = await runForJson(FIXTURE, '1x3', ['stores'], ['--chaos', '1']);
  for (const [at, seen] of stores.served.entries())
    expect(seen.filter((store) => ![at + 1, 'inner', null].includes(store))).toEqual([]);
  expect(stores.later).toBe(null);
});

test('a million roots of many kinds keep memory level', { tags: 'long', timeout: 300_000 }, async () => {
  const levels = await runForJson('test/serving/fixtures/many-roots.ts', '1x1', [], [], { timeout: 280_000 });
  const growth = (name) =>
    Math.min(...levels.slice(-3).map((level) => level[name])) -
    Math.max(...levels.slice(1, 4).map((level) => level[name]));
  // A root that left 10 bytes in a heap, or one kind that left its result in the node's memory, would be over these.
  expect(growth('heaps')).toBeLessThan(4);
  expect(growth('all')).toBeLessThan(30);
});

test('under erratic schedules a stray error ends all of its root, and no other', async () => {
  expect(await simulateForJson('../test/serving/fixtures/simulated-strays.ts')).toEqual(['stray 34']);
});
