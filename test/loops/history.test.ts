import { expect, test } from 'vitest';
import { Frequency, History } from '../../src/loops/history.ts';

const [BRIEF, LONG] = [1, 100];

/** Whether each run is expected to be brief. */
function expectations(durations, { history = new History(), pays = false } = {}) {
  return durations.map((duration) => {
    const isLikelyBrief = history.begin(1);
    history.end(duration, isLikelyBrief && pays);
    return isLikelyBrief;
  });
}

test('a loop is expected to be brief after two brief runs, and one long run does not change that', () => {
  expect(expectations([BRIEF, BRIEF, BRIEF, LONG, BRIEF])).toEqual([false, false, true, true, true]);
  expect(expectations([LONG, BRIEF, LONG, BRIEF, LONG])).not.toContain(true);
});

test('a brief loop that is seen to pay is seldom held back', () => {
  expect(expectations(Array(200).fill(BRIEF), { pays: true }).filter(Boolean)).toHaveLength(3);
});

test('another root starts afresh', () => {
  const history = new History();
  expectations([BRIEF, BRIEF, BRIEF], { history });
  expect(history.begin(2)).toBe(false);
});

test('a loop that runs inside itself is never held back', () => {
  const history = new History();
  history.begin(1);
  expect(expectations(Array(10).fill(BRIEF), { history })).not.toContain(true);
});

test('a loop is frequent while its runs follow within microseconds', () => {
  let now = 0;
  const frequency = new Frequency();
  const afterRuns = (count, gap) =>
    Array.from({ length: count }, () => {
      now += gap;
      return frequency.noteRun({ now: () => now });
    }).at(-1);
  expect([afterRuns(100, 0.001), afterRuns(100, 0.001), afterRuns(200, 0.1)]).toEqual([false, true, false]);
});
