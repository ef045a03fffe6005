import { expect, test } from 'vitest';
import { simulatedRuntime } from '../../properties/simulation/runtime.ts';
import { steadyTiming } from '../../properties/simulation/timing.ts';
import { Board } from '../../src/scheduler/board.ts';
import { Slice } from '../../src/scheduler/turns/slices.ts';

/** How often a slice is ended. A number among the steps lets so many milliseconds pass. */
function endsAfter(steps) {
  const cluster = simulatedRuntime({ nodes: 1, workers: 1, timing: steadyTiming });
  const thread = cluster.worker(0);
  const slice = new Slice(thread, new Board(thread.memory));
  let ends = 0;
  const { endSlice } = Board.prototype;
  Board.prototype.endSlice = () => ends++;
  try {
    for (const step of steps) {
      if (typeof step === 'number') cluster.runFor(step);
      else cluster.on(thread, () => slice[step]());
    }
  } finally {
    Board.prototype.endSlice = endSlice;
  }
  return ends;
}

test.each([
  ['a slice that is limited ends once', ['limit', 'limit', 100], 1],
  ['one whose limit is lifted does not', ['limit', 5, 'lift', 100], 0],
  ['a limit that comes back does not put the end off', ['limit', 15, 'lift', 'limit', 10], 1],
  ['one that comes after the timer has run out starts another', ['limit', 'lift', 30, 'limit', 30], 1],
])('%s', (_title, steps, ends) => {
  expect(endsAfter(steps)).toBe(ends);
});
