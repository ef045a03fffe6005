import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { FIXTURES, reportOf } from './support.ts';

/** The fixture's unit is 1,000 s, beside which the real pauses that the profiler takes off round to nothing. */
const units = (milliseconds) => Math.round(milliseconds / 1e5) / 10;

test('work and span are those of the program, overall and for each task', async () => {
  const profile = await reportOf('profile', `${FIXTURES}/known-work.js`);
  const rows = profile.tasks.map(({ name, calls, ownWork, work, span }) => [
    name,
    [calls, ...[ownWork, work, span].map(units)],
  ]);
  expect(Object.fromEntries(rows)).toEqual({
    tree: [511, 511, 511, 9],
    series: [1, 0, 10, 10],
    unbalanced: [1, 5, 14, 9],
    loop: [1, 0, 500, 5],
    parallelFor: [1, 500, 500, 5],
    helpers: [1, 0, 12, 4],
    ownPromises: [1, 12, 12, 12],
    pipeline: [1, 4, 12, 9],
    produce: [1, 8, 8, 8],
    detaching: [1, 2, 8, 6],
    leaf: [12, 38, 38, 38],
  });
  expect([profile.work, profile.span, profile.mainWork].map(units)).toEqual([1083, 16, 3]);
  expect(profile.parallelism).toBeCloseTo(1083 / 16, 1);
  expect(profile.speedUps.map(({ workers }) => workers)).toEqual([2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]);
  for (const { workers, least, most } of profile.speedUps) {
    expect(most).toBeCloseTo(Math.min(workers, 1083 / 16), 1);
    expect(least).toBeCloseTo(1083 / (1083 / workers + 1.7 * (1 - 1 / workers) * 16), 1);
  }
  expect(profile).toMatchObject({ code: 0, notes: [] });
});

test("the profiler's own time is not taken for work, and each spawn on the span is burdened", async () => {
  const env = { NODE_OPTIONS: `--import ${pathToFileURL(resolve(FIXTURES, 'dear-clock.js'))}` };
  const { tasks, work, span, burdenedSpan, notes } = await reportOf('profile', 'examples/fib.ts', ['--n', '15'], {
    env,
  });
  const [calls, depth, nanoseconds] = [1973, 15, 1e6];
  expect(tasks).toMatchObject([{ name: 'fib', site: expect.stringMatching(/^examples\/fib.ts:\d+$/), calls }]);
  expect(work * nanoseconds).toBeCloseTo(5 * calls);
  expect(span * nanoseconds).toBeCloseTo(5 * depth);
  // The path that goes on after every spawn takes n down by two each time.
  expect(burdenedSpan).toBeCloseTo(7 * 0.02, 3);
  expect(notes).toEqual([expect.stringContaining('too short to time')]);
});

test('a deadlock is reported, and fails', async () => {
  const { code, stderr, notes } = await reportOf('profile', `${FIXTURES}/endings.js`, ['deadlocks']);
  expect(stderr).toMatch(/listen .* waits for a receive from/);
  expect({ code, notes }).toEqual({ code: 1, notes: [expect.stringContaining('Everything waits')] });
});
