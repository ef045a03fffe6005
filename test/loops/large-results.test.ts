import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

describe.each(['1x1', '1x3', '2x2', '2x2 --chaos 3'])('on %s, a map with large results', (setup) => {
  const [topology, ...flags] = setup.split(' ');
  let outcomes;
  beforeAll(async () => {
    outcomes = await runForJson('test/loops/fixtures/large-results.ts', topology, [], flags);
  });

  test.each(['fromMain', 'inTask'])('gives each whole and in order: %s', (name) => {
    expect(outcomes[name]).toEqual([]);
  });

  test('may fail after some have come, and the next gets none of those', () => {
    expect(outcomes.failing).toEqual(Array(2).fill(['RangeError: item 100', true]));
  });

  test('names the one that cannot cross', () => {
    expect(outcomes.unportable).toMatch(/^TypeError: .* an instance of Unknown/);
  });

  test('may return shared arrays among them', () => expect(outcomes.withArrays).toEqual([...Array(20).keys()]));

  test.skipIf(flags.length > 0)('does not copy what they share once for each', () => {
    expect(outcomes.copiesOfShared).toBeLessThan(300);
  });

  test.runIf(topology.startsWith('1x'))('may give more in all than one result can hold', () => {
    expect(outcomes.beyondOneValue).toBe(300);
  });
});
