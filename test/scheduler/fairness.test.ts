import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

// Each case has work that never ends by itself, so a task that gets no turn makes the program hang.
const CASES = [
  ['a loop ends when a body throws after a timer', 'throwsAfterTimer', 'stopped'],
  ['a loop ends when a body throws after a pause', 'throwsAfterPause', 'stopped'],
  ['a loop ends when an inner loop throws', 'throwsInInnerLoop', 'stopped'],
  ['an error cancels a later body of the same loop that is running', 'throwsBeforeEndlessBody', 'stopped'],
  ['a task runs although the one that woke it goes on for ever', 'wokenByEndlessTask', 'woken'],
  ['a parent hears of a stolen child while it runs an endless one', 'awaitsFirstOfTwo', 'woken'],
  ['a child runs although an endless one was queued after it', 'awaitsChildOfEarlierStep', 'stopped'],
  ['the same holds at each level of a recursion', 'descendsByElders', 'stopped'],
  ['a tied root goes on after an endless one has displaced it', 'displacedRoot', true],
  ['a child that a callback starts runs beside endless work', 'startedByCallback', 1],
  ['children that are sent to a busy node run', 'spawningRoot', 8],
  ['a busy worker loads the module of a new root', 'unloadedModule', 'loaded'],
];

describe.each(['1x1', '1x1 --chaos 3', '1x2', '2x1', '2x2 --chaos 5'])('on %s', (setup) => {
  const [topology, ...flags] = setup.split(' ');

  let results;
  beforeAll(async () => {
    results = await runForJson('test/scheduler/fixtures/fairness.ts', topology, [], flags);
  });

  test.each(CASES)('%s', (_title, name, expected) => expect(results[name]).toBe(expected));
});

test('aborted roots end without waiting for the turns of the others', async () => {
  expect(await runForJson('test/scheduler/fixtures/cancelled-lanes.ts', '1x1')).toBeLessThanOrEqual(2);
});
