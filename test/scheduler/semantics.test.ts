import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/scheduler/fixtures/semantics.ts';

test('with one worker, spawn gives the order of the serial program', async () => {
  const { order, queuedOrder } = await runForJson(PROGRAM, '1x1', ['order', 'queuedOrder']);
  expect(order.serial.length).toBeGreaterThan(100);
  expect(order.got).toEqual(order.serial);
  expect(queuedOrder).toEqual([1, 2, 3, 4]);
});

test.each(['1x1', '1x2', '2x1'])('a million deep and a million wide on %s', { tags: 'long' }, async (topology) => {
  expect(await runForJson(PROGRAM, topology, ['chain', 'callChain', 'flatLoop'])).toEqual({
    chain: 1_000_000,
    callChain: 1_000_000,
    flatLoop: 499_999_500_000,
  });
});

const CASES = [
  ['an empty join returns', 'empty', []],
  ['a handle may be passed on and joined more than once', 'sharedHandle', [10, 10, 11, 12, 13, 113]],
  ['a handle may be returned', 'returnedHandle', 5],
  ['one root may be given the handle of another', 'handleOfARoot', 3],
  ['a task ends only after its children', 'waitsForChildren', [true, true]],
  ['a detached task outlives its parent but not its root', 'outlivesParent', true],
  ['a task does not end before a send that it did not await', 'unawaitedSend', 'kept'],
  ['pause lets others run', 'pausing', true],
  ['a queued child has its arguments as they were', 'reusesItsArgument', [0, 1, 2]],
  ['plain async and generator helpers may start tasks', 'helpers', [8, 10]],
  ['many roots run at once', 'manyRoots', Array.from({ length: 2000 }, (_, i) => i)],
];

describe.each([
  ['1x1', []],
  ['1x2', []],
  ['3x2', []],
  ['3x2', ['--chaos', '1']],
])('on %s %j', (topology, flags) => {
  const nodes = Number(topology[0]);
  let results;
  beforeAll(async () => {
    results = await runForJson(PROGRAM, topology, [...CASES.map(([, name]) => name), 'placed', 'misplaced'], flags);
  });

  test.each(CASES)('%s', (_title, name, expected) => {
    expect(results[name]).toEqual(expected);
  });

  test('spawnAt keeps a task on its node, and refuses one that does not exist', () => {
    expect(results.placed).toEqual(Array.from({ length: nodes }, (_, node) => [node]));
    expect(results.misplaced).toMatchObject({
      name: 'RangeError',
      message: expect.stringContaining(`no node ${nodes}`),
    });
  });
});
