import { expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

test.each(['1x1', '2x1'])('an awaited get gives elements, errors and a chance to cancel, on %s', async (topology) => {
  expect(await runForJson('test/dsm/fixtures/awaited-get.ts', topology)).toEqual({
    elements: ['0', '0', '2.5', '2.5', 'RangeError', 'RangeError', 'RangeError', '0', '2.5'],
    fromMap: ['awaited', 1],
    cancelled: 'cancelled',
  });
});
