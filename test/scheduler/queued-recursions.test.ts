import { beforeAll, describe, expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { WorkClock } from '../../src/scheduler/stealing/work-clock.ts';

let outcomes;
beforeAll(async () => {
  outcomes = await simulateForJson('../test/scheduler/fixtures/simulated-queued.ts');
});

describe.each(['postponed', 'queued'])('a tree of objects whose children are %s', (way) => {
  test('is built on one worker, since its trial begins before its first offer', () => {
    expect(outcomes[way]).toMatchObject({ size: 2 ** 15 - 1, steals: 0 });
  });

  test('goes back to plain calls when no child can be offered', () => {
    expect(outcomes[way].queued).toBeLessThan(200);
  });
});

test('a recursion over maps is shared, and stops only to offer something', () => {
  const { size, steals, stops } = outcomes.mapped;
  expect(size).toBe(2 ** 15 - 1);
  expect(steals).toBeGreaterThan(0);
  expect(stops).toBeLessThan(500);
});

test('a work clock stands still until all who stopped it have started it', () => {
  let now = 0;
  const clock = new WorkClock({ now: () => now });
  const readings = ['stop', 'stop', 'start', 'start', 'stop', 'start'].map((step) => {
    now += 10;
    clock[step]();
    return clock.now();
  });
  expect(readings).toEqual([10, 10, 10, 10, 20, 20]);
});
