import { expect, test } from 'vitest';
import { Appraisal, Verdict } from '../../src/scheduler/stealing/appraisal.ts';

const weighing = (cost) => ({ cost, isComplete: true });

/** The verdict on the last sample of a recursion, while a copy of 64 ms waits. Each is its work, its copy and whether it was stopped. */
function verdictAfter(...samples) {
  const appraisal = Object.assign(new Appraisal({}), { isRecursive: true, stake: 64 });
  return samples
    .map(([work, cost, hasSpawned = false]) => appraisal.verdictOn({ hasSpawned }, work, weighing(cost), weighing(0)))
    .at(-1);
}

const SHORT = [5, 1];
const DEAR = [0.3, 1];

test.each([
  ['one short sample does not', [SHORT], Verdict.unknown],
  ['two do', [SHORT, SHORT], Verdict.pays],
  ['two with a dear one between do not', [SHORT, DEAR, SHORT], Verdict.unknown],
  ['a long one does', [DEAR, [20, 1]], Verdict.pays],
  ["a long one that has the scheduler's time in it does not", [DEAR, [85, 32, true]], Verdict.unknown],
  ['unless it is too long for noise', [DEAR, [3000, 32, true]], Verdict.pays],
])('to answer for a far larger copy: %s', (_title, samples, verdict) => {
  expect(verdictAfter(...samples)).toBe(verdict);
});
