import { expect, test } from 'vitest';
import { Takings } from '../../src/scheduler/stealing/takings.ts';

const TASK = { name: 'pick', module: 'app', location: 'app.ts:3:1' };
const POINTS = Array.from({ length: 50 }, (_, x) => ({ x }));

/** A thief that steals whenever it may, for a second. `taskAt` gives the times of a task's copy and work. */
function rob(taskAt, { args = [POINTS], result = undefined } = {}) {
  let now = 0;
  const warnings = new Set();
  const takings = new Takings({ now: () => now }, { noteIdleTime: (_task, _time, explain) => warnings.add(explain()) });
  const spent = { copy: 0, rest: 0, warnings };
  for (let count = 0; now < 1000; ) {
    if (takings.isResting) {
      now += 0.1;
      spent.rest += 0.1;
      continue;
    }
    const [copy, work] = taskAt(count++, now);
    takings.open();
    const began = takings.beginCopy();
    now += copy;
    if (result === undefined) takings.noteArguments(began, TASK, args);
    else takings.noteResult(began, TASK, result);
    now += work;
    takings.close();
    spent.copy += copy;
  }
  return spent;
}

test.each([0.005, 0.05, 0.5, 4])('copies of %d ms that move no work take a small share of the time', (copy) => {
  expect(rob(() => [copy, 0]).copy).toBeLessThan(50);
});

test.each([
  ['tasks that outweigh their copy', () => [0.05, 0.15]],
  ['a few long tasks among many empty ones', (count) => [0.02, count % 50 === 0 ? 5 : 0]],
  ['a stall in a copy now and then', (count) => [count % 100 === 0 ? 40 : 0.05, 0.2]],
])('a thief never rests with %s', (_title, taskAt) => {
  expect(rob(taskAt).rest).toBe(0);
});

test('a thief rests if its arguments are quick to decode, and cost the victim more than their work', () => {
  const args = [Array.from({ length: 200 }, (_, x) => ({ x, y: x }))];
  expect(rob(() => [0.01, 0.03], { args }).rest).toBeGreaterThan(800);
});

test('a thief finds out when tasks have grown', () => {
  expect(rob((_count, now) => [0.05, now < 100 ? 0 : 1]).rest).toBeLessThan(100);
});

test('a rest is explained by the value that was copied, unless that is tiny', () => {
  const reasons = (values) => [...rob(() => [0.05, 0], values).warnings];
  expect(reasons({ args: [1, POINTS] })).toEqual([expect.stringMatching(/^Task pick at app.ts:3 .* argument 2 costs/)]);
  expect(reasons({ result: POINTS })).toEqual([expect.stringMatching(/its results cost more/)]);
  expect(reasons({ args: [1, 2] })).toEqual([undefined]);
});
