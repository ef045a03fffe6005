import { describe, expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { runForJson } from '../support/run.ts';

const outcomeOf = (name, topology) => runForJson('test/serving/fixtures/unreachable.ts', topology, [name]);

describe.each(['1x2', '2x1'])('on %s', (topology) => {
  test('what only a value in a channel refers to survives collections', async () => {
    expect(await outcomeOf('onlyInAChannel', topology)).toEqual([1, 'kept', 'closed', 2 ** 20]);
  });

  test('the values left in channels that nothing can reach are freed', { tags: 'long' }, async () => {
    expect(await outcomeOf('abandonedChannels', topology)).toBe(2500);
  });

  test('so are the results of handles that went through a channel', { tags: 'long' }, async () => {
    expect(await outcomeOf('sentHandles', topology)).toBe(2500);
  });
});

test('a task that makes channels and never waits does not keep them all', { tags: 'long' }, async () => {
  // In MiB. All of them would take over 300.
  expect(await outcomeOf('oneLongTask', '1x1')).toBeLessThan(150);
});

test('under erratic schedules a tether holds while it travels, and leaves nothing', async () => {
  const outcomes = await simulateForJson('../test/serving/fixtures/simulated-tethers.ts', '60');
  expect(outcomes).toEqual({ badRuns: [], withoutCounts: 'fails' });
});
