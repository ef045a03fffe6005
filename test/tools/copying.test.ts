import { expect, test } from 'vitest';
import { FIXTURES, marked, reportOf } from './support.ts';

const PROGRAM = `${FIXTURES}/copying.ts`;

test.each(['loop', 'recursion'])('profile promises no speed-up for a %s that is not worth its copy', async (shape) => {
  const { work, copiedSpan, speedUps, notes } = await reportOf('profile', PROGRAM, [shape]);
  expect(copiedSpan / work).toBeGreaterThan(0.9);
  expect(speedUps.at(-1).most).toBeLessThan(1.15);
  expect(notes.join()).toMatch(/Copying values between workers limits/);
});

test.each(['loop', 'recursion'])('a frozen value adds next to nothing to the span of a %s', async (shape) => {
  const { span, copiedSpan } = await reportOf('profile', PROGRAM, [shape, 'frozen']);
  expect(copiedSpan - span).toBeLessThan(0.1);
});

test('check reports a change to what freeze cannot freeze', async () => {
  const { code, findings } = await reportOf('check', PROGRAM, ['changed']);
  expect(findings).toMatchObject([{ kind: 'frozen-changed', site: marked('frozen', PROGRAM).here[0] }]);
  expect(code).toBe(1);
});
