import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { runForJson } from '../support/run.ts';

describe.each([
  ['1x4', 4],
  ['2x2', 4],
])('on %s', (topology, workers) => {
  const folder = mkdtempSync(join(tmpdir(), 'untied-loops-'));
  let outcomes = {};
  beforeAll(async () => {
    vi.stubEnv('MEETING_FOLDER', folder);
    outcomes = await runForJson('test/loops/fixtures/placement.ts', topology, [], ['--cache', '4MiB']);
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test('a few long iterations run side by side, also with a large captured value', () => {
    expect(outcomes.sideBySide).toEqual([workers, workers]);
  });

  test('a piece that waits for its captured values is not left behind a long iteration', () => {
    expect(outcomes.sideBySideAgain).toBe(40 * workers);
  });

  test('near runs ranges at their owners, for each layout and after a move', () => {
    // Not all: a node that has long been idle may take some.
    expect(outcomes.atOwner).toEqual(Array(4).fill(expect.toSatisfy((share) => share > 0.85)));
  });

  test('bodies that wait for pages do not overrun the cache', () => expect(outcomes.sweepThroughCache).toBe(2 ** 22));
});
