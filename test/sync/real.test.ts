// @module-tag long
import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

describe.each([['1x1'], ['1x2'], ['2x1'], ['3x2'], ['2x2', '--chaos', '1']])('on %s', (topology, ...flags) => {
  let results = {};
  beforeAll(async () => {
    results = await runForJson('test/sync/fixtures/programs.ts', topology, [], flags);
  });

  test('a mutex loses no increment of tasks or of the main thread', () => {
    expect(results.counted).toBe(620);
  });

  test('a child on another node may unlock, and the next holder sees its write', () => {
    expect(results.unlockedElsewhere).toBe(7);
  });

  test('3,000 passes of a lock within a node cost only what starting and joining three tasks does', () => {
    expect(results.passing.fences).toBeLessThanOrEqual(12);
    // Idle nodes also ask for work, a varying number of times.
    expect(results.passing.messages).toBeLessThan(300);
  });

  test("receivers get portable values, and see the sender's writes", () => {
    expect(results.piped).toEqual([5050, 5050]);
  });

  test('no party reads a stale value after a barrier', () => {
    expect(results.stale).toEqual([0, 0, 0, 0, 0, 0]);
  });

  test('cancelling ends every kind of wait, and leaves the lock and the channel usable', () => {
    expect(results.cancelled).toEqual(['AbortError', 'kept']);
  });

  test('mistakes are reported', () => {
    expect(results.unawaited).toMatch(/not locked/);
    expect(results.deadlock).toMatch(/lockTwice .* waits for a lock of mutex \d+ of node \d/);
    expect(results.outlived).toMatch(/runtime that has shut down/);
  });
});
