import { beforeAll, expect, test } from 'vitest';
import { merge, sortChunk } from '../../src/loops/sort-kernels.ts';
import { runForJson } from '../support/run.ts';
import { differences } from './fixtures/cases.ts';
import { hardKeys, TYPES } from './fixtures/keys.ts';

const SMALL_CACHE = '2x1 --cache 1MiB';
const SETUPS = ['1x2', SMALL_CACHE, '3x1 --chaos 9'];
const outcomes = {};

beforeAll(async () => {
  for (const setup of SETUPS) {
    const [topology, ...flags] = setup.split(' ');
    outcomes[setup] = await runForJson('test/loops/fixtures/sort-scan.ts', topology, [], flags);
  }
}, SETUPS.length * 100_000);

test.each(SETUPS)("sort agrees with a typed array's own on %s", (setup) => {
  expect(outcomes[setup].sort).toEqual([0, 0, 0, 0, 0, 0]);
});

test.each(SETUPS)('scan agrees with a serial loop on %s', (setup) => {
  expect(outcomes[setup].scan).toEqual([0, 0, 0, 0, 0, 0, 0]);
});

test('the small cache was too small for the arrays', () => expect(outcomes[SMALL_CACHE].evictions).toBeGreaterThan(0));

test('a floating-point scan has the same bits everywhere', () => {
  expect([...new Set(SETUPS.flatMap((setup) => outcomes[setup].bits))]).toEqual([expect.stringMatching(/^\w{40}$/)]);
});

test.each(TYPES.map((type) => [type.name, type]))('the kernels follow the order of %s', (_name, type) => {
  const keys = hardKeys(type, 9000, 1);
  const expected = keys.toSorted();
  const inPlace = keys.slice();
  sortChunk(inPlace, inPlace);
  expect(differences(inPlace, expected)).toBe(0);
  for (const length of [0, 100, 8990, 9000]) {
    const out = new type(length);
    merge(keys.slice(0, 2000).sort(), keys.slice(2000).sort(), out);
    expect(differences(out, expected.subarray(0, length))).toBe(0);
  }
});
