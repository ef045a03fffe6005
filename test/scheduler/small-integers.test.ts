import { expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

test.each(['1x1', '1x2', '2x1'])('whole numbers reach user code unboxed on %s', async (topology) => {
  const results = await runForJson('test/scheduler/fixtures/small-integers.ts', topology);
  expect(Object.keys(results)).toHaveLength(8);
  expect(Object.keys(results).filter((way) => results[way] !== true)).toEqual([]);
});
