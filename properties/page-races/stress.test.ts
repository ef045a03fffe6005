import { expect, test } from 'vitest';
import { runForJson } from '../../test/support/run.ts';

test('real workers that race on cached pages lose no write to a fence, an eviction or a move', async () => {
  const outcome = await runForJson('properties/page-races/fixtures/stress.ts', '2x2', [], ['--cache', '384']);
  expect(outcome.wrong).toBe(0);
  for (const name of ['releases', 'acquires', 'evictions', 'ownerMoves']) expect(outcome[name]).toBeGreaterThan(10);
});
