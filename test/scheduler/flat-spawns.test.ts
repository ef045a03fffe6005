import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

describe.each(['1x2', '1x3'])('on %s, a flat loop of short spawns', (topology) => {
  let results;
  beforeAll(async () => {
    results = await runForJson('test/scheduler/fixtures/flat-spawns.ts', topology);
  });

  test('is shared', () => expect(results.sharedInTheEnd).toBe(true));

  test('gives each result as it was, of any type', () => expect(results.results).toBe(0));

  test('gives each child its arguments as they were at the spawn', () => expect(results.changedArguments).toBe(0));

  test('may pass what cannot cross workers', () => expect(results.unportableArguments).toBe(0));

  test('may pass channels and frozen values', () => expect(results.references).toBe(0));

  test('may pass its handles on', () => expect(results.handlesPassedOn).toBe((1500 * 1501) / 2));

  test('throws the error of a child that it never joins', () => {
    expect(results.neverJoined).toMatchObject({ name: 'RangeError', message: 'child 1000' });
  });
});
