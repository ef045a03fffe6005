import { expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { describeCases } from '../support/cases.ts';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/scheduler/fixtures/direct-calls.ts';

test('a task that is started often is called directly, unless its arguments must be encoded', async () => {
  const expected = {
    first: false,
    ofNumber: true,
    spawned: true,
    ofFrozen: true,
    ofSharedArray: true,
    ofRecord: true,
    ofList: true,
    ofNested: false,
  };
  expect(await runForJson(PROGRAM, '1x1', Object.keys(expected))).toEqual(expected);
});

describeCases(
  'on %s, of children that are started often',
  PROGRAM,
  ['1x1', '1x2', '1x1 --chaos 2', '2x2 --chaos 3'],
  [
    ['an error is thrown where it is awaited', 'caught', ['failed', 'failed', 'failed']],
    ["an error that nothing awaits is the parent's", 'neverAwaited', 'failed'],
    ['one may wait for what its parent does next', 'fedLater', 3],
    ['one may wait for a promise', 'slept', 3],
    ['one may run a loop', 'looped', 300],
    ['an endless one lets its parent go on', 'besideEndless', 'went on'],
    ['each keeps an argument that its parent changes', 'changedMeanwhile', 'unchanged'],
    ['the writes of one are seen', 'written', [999, 1999, 2999]],
    ['a recursion may be deeper than the stack', 'deep', 50_000],
    ['each of a tree runs once', 'tree', 2 ** 18],
    ['Promise.allSettled gives the outcome of each', 'settled', 2 ** 12 - 41],
    ['a tree can be aborted', 'aborted', 'AbortError'],
    ['one that spins can be stopped by force', 'spinning', 'AbortError'],
    ['a tree can be stopped by force', 'forced', 'AbortError'],
  ],
);

test('on its own worker, each has the store of its caller', async () => {
  expect(await runForJson(PROGRAM, '1x1', ['stored'])).toEqual({ stored: 'kept' });
});

test('an endless recursion of such children gets its error', { tags: ['long'] }, async () => {
  expect(await runForJson(PROGRAM, '1x1', ['runaway'])).toEqual({ runaway: 'ERR_UNTIED_TOO_DEEP' });
});

test('under erratic schedules each runs once, in its place, and nothing is left behind', async () => {
  const { faults, ...counts } = await simulateForJson(
    '../test/scheduler/fixtures/simulated-postponed.ts',
    '200',
    'direct',
  );
  expect(faults).toEqual([]);
  expect(counts.directCalls).toBeGreaterThan(5000);
  expect(counts.stoppedDirectCalls).toBeGreaterThan(2000);
});
