import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

const CASES = [
  ['joins children, called or spawned', 'fib', 2584],
  ['takes any iterable of anything', 'mixed', [[1, 5], [1, 2, 3], [1, 2], ['0', '1'], [], [1], [1, 2]]],
  ['drops the errors after the first', 'dropsLaterErrors', new Array(20).fill('failed undefined')],
  ['throws without waiting for the rest', 'throwsWithoutWaiting', 'early'],
  ['is not confused with a local of that name', 'shadowed', 2],
  ['refuses what is not iterable', 'notIterable', 'TypeError'],
];

describe.each([
  ['1x1', []],
  ['1x2', []],
  ['2x2', ['--chaos', '3']],
])('await Promise.all on %s %j', (topology, flags) => {
  let results;
  beforeAll(async () => {
    const names = CASES.map(([, name]) => name);
    results = await runForJson('test/scheduler/fixtures/promise-all.ts', topology, names, flags);
  });

  test.each(CASES)('%s', (_title, name, expected) => {
    expect(results[name]).toEqual(expected);
  });
});
