import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/scheduler/fixtures/parallel.ts';
const SIDE_BY_SIDE = [
  'twoLeaves',
  'twoLeavesAfterDearOffers',
  'twoLeavesAfterLargeOffers',
  'twoLeavesAfterFineWork',
  'twoLeavesAfterBriefFineWork',
  'twoLeavesUnderASpawn',
  'promiseAll',
  'calledEarly',
];
const UNTIED = ['asyncParent', 'generatorParent'];
const STAYING = ['holdsAnInstance', 'tied'];

describe.each([
  ['1x2', 'worker'],
  ['2x1', 'node'],
])('on %s', (topology, unit) => {
  let results;
  beforeAll(async () => {
    const others = ['callerSharingAList', 'mapWithLongFirstItem', 'flatLoop', 'wantsAnInstance', 'stats'];
    results = await runForJson(PROGRAM, topology, [...UNTIED, ...SIDE_BY_SIDE, ...STAYING, ...others]);
  });

  test.each(UNTIED)(`%s goes on at another ${unit} with its locals whole`, (name) => {
    expect(results[name].locals).toEqual({ number: 0.1 + 0.2, big: String(2n ** 70n), counts: [2, 2] });
    const { before, after, child } = results[name];
    expect(after[unit]).not.toBe(before[unit]);
    expect(child).toBe(`${before.node}.${before.worker}`);
  });

  test('a task that moves still shares objects with its caller', () => {
    expect(results.callerSharingAList).toEqual(['caller', 'callee']);
  });

  test.each(SIDE_BY_SIDE)('%s runs two long leaves side by side', (name) => {
    expect(results[name]).toEqual([expect.any(String), expect.any(String)]);
    expect(results[name][0]).not.toBe(results[name][1]);
  });

  test('a flat loop of 0.1 ms spawns is shared', () => {
    const counts = Object.values(results.flatLoop);
    expect(counts).toHaveLength(2);
    expect(counts[0] + counts[1]).toBe(5000);
  });

  test.each(STAYING)('%s stays on its worker and offers its child', (name) => {
    const { before, after, child, whole } = results[name];
    expect({ after, whole }).toEqual({ after: before, whole: true });
    expect(child).not.toBe(before);
  });

  test('a map does not wait for a long first item', () => expect(results.mapWithLongFirstItem).toHaveLength(100));

  test('a result that cannot cross is a TypeError with the task and the path', () => {
    expect(results.wantsAnInstance.name).toBe('TypeError');
    expect(results.wantsAnInstance.message).toMatch(/returnsAnInstance.*result\.items\[1\]/s);
  });

  test('steals and migrations are counted', () => {
    expect(results.stats.steals).toBeGreaterThan(0);
    expect(results.stats.migrations).toBeGreaterThan(0);
    expect(results.stats.remoteSteals > 0).toBe(unit === 'node');
  });
});

test('whoever ends the last child goes on with the parent', async () => {
  const { lastChildResumesParent } = await runForJson(PROGRAM, '1x2', ['lastChildResumesParent']);
  expect(Object.values(lastChildResumesParent).sort()).toEqual(['0.0', '0.1']);
});
