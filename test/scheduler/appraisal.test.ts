import { expect, test } from 'vitest';
import { Appraisal, Verdict } from '../../src/scheduler/stealing/appraisal.ts';

const { unknown, pays, dearArguments, dearResults } = Verdict;

/** The verdict on a recursion. Each sample is its work and its copy. */
function verdictAfter(part, samples, { areNested = false, isRecursive = true } = {}) {
  const appraisal = Object.assign(new Appraisal({}), { isRecursive });
  for (const [index, [work, cost]] of samples.entries()) {
    const startedAt = areNested ? 0 : 1000 * index;
    appraisal.take({ startedAt, work, argumentCost: 0, resultCost: 0, [part]: cost, isComplete: true });
  }
  return appraisal.verdict;
}

const SHORT = [5, 1];
const DEAR = [0.3, 1];

test.each([
  ['one short sample says nothing', [SHORT], unknown],
  ['nor do two', [SHORT, SHORT], unknown],
  ['three in a row pay', [SHORT, SHORT, SHORT], pays],
  ['a dear one is believed at once', [DEAR], dearArguments],
  ['short ones with a dear one between do not overturn it', [SHORT, SHORT, DEAR, SHORT, SHORT], dearArguments],
  ['nor do three that are smaller than it', [[3, 10], SHORT, SHORT, SHORT], dearArguments],
  ['nor one that a collection may have made long', [DEAR, [45, 1]], dearArguments],
  ['one that is too long for that does', [DEAR, [150, 30]], pays],
  ['and a far smaller dear one then changes nothing', [DEAR, [150, 30], DEAR], pays],
])('arguments: %s', (_title, samples, verdict) => {
  expect(verdictAfter('argumentCost', samples)).toBe(verdict);
});

test('dear results need a longer sample to overturn them', () => {
  expect(verdictAfter('resultCost', [DEAR, [150, 1]])).toBe(dearResults);
  expect(verdictAfter('resultCost', [DEAR, [300, 1]])).toBe(pays);
});

test('a stall in the first leaf does not make the tasks around it pay', () => {
  const sizes = [0.05, 0.1, 0.2, 0.4, 0.8, 1.6];
  const path = (workForACopy) => sizes.map((cost) => [20 + workForACopy * cost, cost]);
  expect(verdictAfter('resultCost', path(0.1), { areNested: true })).toBe(dearResults);
  expect(verdictAfter('resultCost', path(10), { areNested: true })).toBe(pays);
});

test('one sample is enough for a task that is not recursive', () => {
  expect(verdictAfter('argumentCost', [SHORT], { isRecursive: false })).toBe(pays);
});

test('gambles beyond those that may be open make a task rest, until it is seen to pay', () => {
  const appraisal = new Appraisal({});
  const restsAfterGamble = () => {
    appraisal.noteGamble(0, 10, 2);
    return appraisal.restsUntil > 0;
  };
  expect([restsAfterGamble(), restsAfterGamble(), restsAfterGamble()]).toEqual([false, false, true]);
  appraisal.take({ startedAt: 0, work: 100, argumentCost: 10, resultCost: 0, isComplete: true });
  expect(appraisal.restsUntil).toBeLessThan(0);
});
