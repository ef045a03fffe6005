import { expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

// Any other order would have many rows under way at once, each with its memory and views.
test.each([
  'a loop of loops',
  'a loop of Promise.all',
  'spawns of loops',
  'spawns of Promise.all',
  'a loop of long bodies that have waited',
])('one worker runs %s in serial order', async (name) => {
  const results = await runForJson('test/scheduler/fixtures/serial-order.ts', '1x1', [name]);
  expect(results[name]).toEqual(['0.0', '0.1', 'end 0', '1.0', '1.1', 'end 1']);
});
