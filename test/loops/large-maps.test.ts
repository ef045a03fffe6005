import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

describe.each(['1x1', '1x3', '2x2', '2x2 --chaos 3'])('on %s, a large map', (setup) => {
  const [topology, ...flags] = setup.split(' ');
  let outcomes;
  beforeAll(async () => {
    outcomes = await runForJson('test/loops/fixtures/large-maps.ts', topology, [], flags);
  });

  test.each(['fromMain', 'inTask'])('gives each result whole and in order: %s', (name) => {
    expect(outcomes[name]).toEqual([]);
  });

  test('may fail after some results have come, and the next gets none of those', () => {
    expect(outcomes.failing).toEqual(Array(2).fill(['RangeError: item 100', true]));
  });

  test('names the result that cannot cross', () => {
    expect(outcomes.unportable).toMatch(/^TypeError: .* an instance of Unknown/);
  });

  test('may return shared arrays among its results', () => expect(outcomes.withArrays).toEqual([...Array(20).keys()]));

  test.skipIf(flags.length > 0)('does not copy what its results share once for each', () => {
    expect(outcomes.copiesOfShared).toBeLessThan(300);
    expect(outcomes.copiesOfEachShared).toBeLessThan(300);
  });

  test.each(['items', 'itemsInTask'])('gets each item whole, also with options: %s', (name) => {
    expect(outcomes[name]).toEqual([[], []]);
  });

  test('has its items as they were at the call', () => expect(outcomes.changedAfterTheCall).toEqual([0]));

  test('names the item that cannot cross, before it runs any', () => {
    expect(outcomes.lateUnportableItem).toEqual([expect.stringMatching(/items\[20000\] is an instance of Unknown/), 0]);
  });

  test.runIf(topology.startsWith('1x'))('may take and give more in all than one value can hold', () => {
    expect([outcomes.itemsBeyondOneValue, outcomes.beyondOneValue]).toEqual([300, 300]);
  });
});
