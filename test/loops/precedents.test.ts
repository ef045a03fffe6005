import { beforeAll, describe, expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { Lifted } from '../../src/coroutine/definition.ts';
import { Copy } from '../../src/loops/copies.ts';
import { Precedent } from '../../src/loops/team/precedent.ts';

const records = (count) => Array.from({ length: count }, (_, id) => ({ id, x: 0.5 }));
const numbers = (count) => [...Array(count).keys()];

function loopOver(count, captured) {
  return new Copy({ lo: 0, hi: count, grain: 1, body: new Lifted({}, [captured], ['value']) }, true);
}

/** How the second run of a map is done, after a first that took so many milliseconds. */
function wayAfter(duration, { items, results = numbers(items.length), captured = 0, next = items, workers = 2 }) {
  let now = 0;
  const precedent = new Precedent({ clock: { now: () => now }, settings: { workers } });
  const end = precedent.noting(loopOver(items.length, captured), true, (parts) => parts);
  now += duration;
  expect(end(results)).toBe(results);
  const copy = loopOver(next.length, captured);
  return precedent.isSlight(copy, next) || precedent.isWorthCopying(copy, next) ? 'team' : 'pieces';
}

test.each([
  ['numbers, however brief', 0, { items: numbers(100) }, 'team'],
  ['records that are cheap beside the run', 5, { items: records(1000), results: records(1000) }, 'team'],
  ['the same in a shorter run', 1, { items: records(1000), results: records(1000) }, 'pieces'],
  ['the same on one worker', 5, { items: records(1000), workers: 1 }, 'pieces'],
  ['dear results', 5, { items: numbers(100), results: numbers(100).map(() => records(100)) }, 'pieces'],
  ['a captured list that is cheap beside the run', 5, { items: numbers(100), captured: records(500) }, 'team'],
  ['a dear one', 5, { items: numbers(100), captured: records(5000) }, 'pieces'],
  ['more items at the same pace', 1, { items: records(100), next: records(1000) }, 'team'],
  ['too much to copy before the first leaf', 10_000, { items: records(100_000) }, 'pieces'],
])('a repeated map: %s', (_title, duration, map, way) => {
  expect(wayAfter(duration, map)).toBe(way);
});

test('a first run has no team', () => {
  const precedent = new Precedent({ settings: { workers: 2 } });
  const [copy, items] = [loopOver(10, 0), numbers(10)];
  expect([precedent.isSlight(copy, items), precedent.isWorthCopying(copy, items)]).toEqual([false, false]);
});

describe('under erratic schedules, with teams over ordinary objects', () => {
  const SEEDS = 40;
  let outcomes;
  beforeAll(async () => {
    outcomes = await simulateForJson('../test/loops/fixtures/simulated-precedents.ts', `${SEEDS}`);
  });

  test.each([
    ['a map keeps its order, waits and fails as it should', 'ageInTask'],
    ['so does one from the main thread', 'ageFromMain'],
    ['a reduction sees what has changed since its last run', 'sumAges'],
    ['a write to a captured list is kept or reported', 'writeToCaptured'],
    ['an item that cannot cross keeps its leaf at home', 'meetInstance'],
  ])('%s', (_title, program) => {
    const { faults, teams, helpers, dissolved } = outcomes[program];
    expect(faults).toEqual([]);
    expect(Math.min(teams, helpers)).toBeGreaterThan(2 * SEEDS);
    expect(dissolved).toBeGreaterThan(5);
  });

  test('a write by a frequent loop is kept or reported too', () => {
    const { faults, frequent, guardedLate } = outcomes.writeInFrequentLoop;
    expect(faults).toEqual([]);
    expect(Math.min(frequent, guardedLate)).toBeGreaterThan(2 * SEEDS);
  });

  test("the main thread's items come from its shelf", () => {
    expect(outcomes.ageFromMain.unshelved).toBeGreaterThan(2 * SEEDS);
  });
});
