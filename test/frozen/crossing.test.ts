import { beforeAll, describe, expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/frozen/fixtures/crossing.ts';
const CASES =
  'copiedOnce identity indexed write outlivesItsMaker cloneable sharedBuffer capturedKey toAnotherNode argument captured hiddenWrite errorProperty';

describe.each(['1x2', '2x2'])('on %s', (topology) => {
  let results;
  beforeAll(async () => {
    results = await runForJson(PROGRAM, topology, CASES.split(' '));
  });

  test('a worker gets its copy of a frozen value once, and frozen', () => {
    expect(results.copiedOnce).toEqual({ repeated: 0, areFrozen: true });
    expect(results.write.message).toMatch(/read only property 'n'/);
  });

  test('its objects come back as themselves, also from within another', () => {
    expect(results.identity).toEqual([true, true, true, true]);
    expect(results.outlivesItsMaker).toEqual([true, true, { list: [{ n: 7 }] }]);
  });

  test('code that only indexes a frozen array finds the same in it', () =>
    expect(results.indexed).toEqual([true, 'kept']));

  test('what structuredClone keeps crosses', () => {
    expect(results.cloneable).toEqual({
      natives: ['HMAC', true, 'a'],
      foreign: [[1, { a: 2 }], true, [3], 0],
      query: [{ q: 'x' }, null],
      environment: true,
    });
  });

  test("Node's own objects are shared by the workers of one node, and keep their work there", () => {
    expect(results.sharedBuffer).toEqual({ nodes: [0, 0], sum: 11 });
    expect(results.capturedKey).toBe(true);
    if (topology === '2x2') expect(results.toAnotherNode.message).toMatch(/cannot go to node 1: a Blob is shared only/);
  });

  test('a refusal names the argument or the captured local', () => {
    expect(results.argument.message).toMatch(/task same .*: argument 2\.inner is an instance of Config/);
    expect(results.captured.message).toMatch(/main thread: the captured local config is an instance of Config/);
  });

  test("a write to what a loop took from the main thread is an error, since it is the worker's copy", () => {
    expect(results.hiddenWrite.message).toMatch(/The captured local 'list' was changed/);
  });

  test("an error's properties of unknown classes arrive as plain data", () => {
    expect(results.errorProperty).toEqual({ url: 'here', headers: { accept: 'all' } });
  });
});

test.each(['1x2', '2x1'])(
  'freezing and dropping values keeps memory level on %s',
  { tags: 'long' },
  async (topology) => {
    const { churn } = await runForJson(PROGRAM, topology, ['churn']);
    // Each 500 values are over a GiB, in their copies and deposits.
    expect(churn[2] - churn[0]).toBeLessThan(300);
  },
);

test('under erratic schedules every reference finds its deposit, and none is left', async () => {
  expect(await simulateForJson('../test/frozen/fixtures/simulated.ts', '60')).toEqual({
    badRuns: [],
    withoutCounts: 'fails',
  });
});
