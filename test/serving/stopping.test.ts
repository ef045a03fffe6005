import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

const FIXTURE = 'test/serving/fixtures/stopping.ts';

describe('an aborted root', () => {
  let results;
  beforeAll(async () => {
    results = await runForJson(FIXTURE, '1x1', ['finishesLate', 'queued', 'oneSignal', 'withinGrace', 'overdue']);
  });

  test('rejects even if its plain code finishes', () =>
    expect(results.finishesLate).toEqual({ name: 'AbortError', cause: 'enough' }));

  test('rejects at once if it has not started, and those around it run', () => {
    expect(results.queued).toEqual({ aborted: ['AbortError', 'AbortError'], others: ['finished', 1, 4] });
  });

  test('shares one listener with all under its signal', () => expect(results.oneSignal).toEqual([1, 0]));
  test('needs a grace that is a time', () => expect(results.withinGrace).toEqual([5, 'RangeError', 'TypeError']));

  test('warns if it runs on with no grace', () => {
    expect(results.overdue).toEqual({
      code: 'UNTIED_STILL_RUNNING',
      message: expect.stringMatching(/root hold .*grace/),
      name: 'AbortError',
    });
  });
});

test.each(['1x1', '1x2', '2x1'])(
  'after its grace, plain code is stopped and all else goes on (%s)',
  async (topology) => {
    const { forced } = await runForJson(FIXTURE, topology, ['forced']);
    const stopped = ['AbortError', 7];
    expect(forced.outcomes, forced.crashed).toEqual({
      loop: stopped,
      pattern: stopped,
      kernel: stopped,
      printing: stopped,
      stubborn: 'AbortError',
    });
    expect(forced.bystander).toBe(true);
    // With two workers it cannot be known which of them counts.
    if (topology !== '1x2') expect(forced.calls).toBe(2);
  },
);

test.each(['1x1', '1x2'])('force spares a parent that cleans up (%s)', async (topology) => {
  expect(await runForJson(FIXTURE, topology, ['slowTidying'])).toEqual({ slowTidying: ['AbortError', true] });
});
