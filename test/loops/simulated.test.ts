import { beforeAll, expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';

let outcomes = {};
beforeAll(async () => {
  outcomes = await simulateForJson('../test/loops/fixtures/simulated.ts', '40');
});

test.each([
  ['everywhere', [...Array(32).keys()]],
  ['near', 2 ** 16],
])('%s reaches 32 nodes as a tree, with one packet each way for any number of workers', (name, result) => {
  const expected = { result, packets: 2 * 31, most: Math.log2(32) };
  expect(outcomes[name]).toEqual([expected, expected]);
});

test('a repeated loop settles to one message each way, and no fence is handed to a service thread', () => {
  const { result, steps } = outcomes.settled;
  const plain = steps.filter(
    ({ byWorkers, byServices, serviceFences }) => byWorkers === 2 && byServices + serviceFences === 0,
  );
  expect(result).toBe(200);
  // The others renew the leases of the feeds.
  expect(plain.length).toBeGreaterThanOrEqual(90);
});

test('a brief loop that is repeated gets fewer leaves, unless their views might overrun the cache', () => {
  expect(outcomes.repeats).toEqual([
    [32, 4, 4],
    [32, 32, 32],
  ]);
});

test('the first run of a map is shared, unless its results are dear', () => {
  expect(outcomes.firstRuns).toEqual([
    [2, 2],
    [1, 1],
  ]);
});

test('under erratic schedules a loop with captured values ends or fails, and leaves nothing allocated', () => {
  expect(outcomes.badRuns).toEqual([]);
});

test('so does a map to objects, whose results keep their order', () => expect(outcomes.badMaps).toEqual([]));

test('so does a map with short leaves', () => expect(outcomes.badFineMaps).toEqual([]));

test('so does a map whose items and results go in batches, in each way that they can', () => {
  expect(outcomes.badLargeMaps).toEqual([]);
  for (const [way, count] of Object.entries(outcomes.batches)) expect(count, way).toBeGreaterThan(20);
});

test('of the maps on trial among those, many are taken back and many are not', () => {
  const { offered, takenBack } = outcomes.trials;
  expect(Math.min(takenBack, offered - takenBack)).toBeGreaterThan(20);
});

test('so does a loop of loops whose bodies wait, and its error is the only one', () => {
  expect(outcomes.badNestedRuns).toEqual([]);
});

test('so does a reduction to a list, which helpers leave because it is dear to copy', () => {
  expect(outcomes.badListings).toEqual([]);
  expect(outcomes.helpers.stayedAway).toBeGreaterThan(20);
});

test('so does a team over a frozen value, which helpers copy before they sit down', () => {
  expect(outcomes.badFrozenRuns).toEqual([]);
  expect(outcomes.helpers.fetchedAhead).toBeGreaterThan(20);
});
