// @module-tag long
import { expect, test } from 'vitest';
import { checkCompiler } from './equivalence.ts';

test('generated bodies do what JavaScript does, wherever they are suspended and moved', async () => {
  const { programs, compiled, frames, movedFrames } = await checkCompiler({ seed: 1, runs: 600 });
  // A body that fell back to running natively, or a frame that never moved, would pass without showing anything.
  expect(compiled).toBe(programs);
  expect(frames).toBeGreaterThan(10 * programs);
  expect(movedFrames).toBeGreaterThan(frames / 4);
});
