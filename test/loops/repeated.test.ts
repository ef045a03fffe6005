import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryProjects } from '../modules/project.ts';
import { untied } from '../support/run.ts';

const project = temporaryProjects();

describe.each([2, 3])('on %i workers, a loop that is repeated', (workers) => {
  let results;
  beforeAll(async () => {
    const env = { SIGNS: project({}) };
    const run = await untied(['run', '-w', `${workers}`, 'test/loops/fixtures/repeated.ts'], { env });
    expect(run.code, run.stderr).toBe(0);
    results = JSON.parse(run.stdout);
  });

  test('sees the numbers and arrays of each run', () => expect(results.changingValues).toBe(true));

  test('follows its range, grain and identity', () => expect(results.changingRanges).toBe(0));

  test('sees what has changed inside a captured object', () => expect(results.changingObjects).toBe(0));

  test('fails only in the runs that throw', () => expect(results.failingNowAndThen).toEqual(['50', '150', '250']));

  test('gives the same bits each time', () => expect(results.sameBits).toBe(1));

  test('carries items and results of all kinds', () => expect(results.itemsOfAllKinds).toBe(0));

  test('is still shared when it turns slow', () => expect(results.sharedAfterQuickRuns).toBe(true));
});
