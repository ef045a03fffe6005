import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';
import { noise } from './fixtures/cases.ts';

const SETUPS = ['1x1', '1x2', '2x1', '3x2', '3x2 --chaos 5'];
const outcomes = {};

beforeAll(async () => {
  for (const setup of SETUPS) {
    const [topology, ...flags] = setup.split(' ');
    outcomes[setup] = await runForJson('test/loops/fixtures/loops.ts', topology, [], flags);
  }
}, SETUPS.length * 100_000);

describe.each(SETUPS)('on %s', (setup) => {
  const outcome = (name) => outcomes[setup][name];

  test('each iteration runs once, in ranges that follow the grain', () => {
    expect(outcome('visits')).toEqual([[1], [1], [1], [1], [1]]);
  });

  test('a body may be plain, async or a generator, and may write to a captured view', () => {
    expect(outcome('kindsOfBody')).toEqual([1100, 100, 10]);
    expect(outcome('capturedView')).toBe((39 * 40) / 2);
  });

  test('a reduction keeps the order of its iterations', () => {
    expect(outcome('inOrder')).toBe([...'abcdefghijklmnopqrstuvwxyz'].join('-'));
  });

  test('a helper that is no task may run loops', () => expect(outcome('fromHelper')).toBe(102));

  test('loops nest', () => expect(outcome('nested')).toBe((20 * 19 * 20) / 2));

  test('parallelMap gives results in order, also for a task on the main thread', () => {
    expect(outcome('mapped')).toBe(true);
    expect(outcome('mapFromMain')).toEqual([
      [9, 0],
      [16, 1],
    ]);
  });

  test('empty loops return', () => expect(outcome('empty')).toEqual(['nothing', 'nothing', 'identity', []]));

  test('a blocked body does not hold up the others', () => expect(outcome('blockedBodies')).toBe(20));

  test('a failing body cancels the rest, whose finally blocks run', () => {
    expect(outcome('failing')).toEqual([0, 11, 11].map((culprit) => [`RangeError: iteration ${culprit}`, true]));
    expect(outcome('failsEarly')).toBe('Error: stopped');
  });

  test('an early error ends an endless loop every time', () => expect(outcome('failsEarlyAgain')).toEqual(['stopped']));

  test('a loop that captures something unportable stays on its worker, and loses no write', () => {
    expect(outcome('unportableStays')).toEqual([30, 1]);
  });

  test.each(['array', 'nested', 'map', 'instance'])('a hidden write to a captured %s is an error', (kind) => {
    expect(outcome(`hidden ${kind}`)).toMatch(/^TypeError: The captured local 'hidden' was changed .* shared array/);
  });

  test('one is found whichever leaf makes it', () => {
    expect(outcome('hiddenWriteInEachLeaf')).toEqual(Array(12).fill('TypeError'));
  });

  test('one to a large value is kept if the loop stays on its worker, and otherwise is an error too', () => {
    if (setup === '1x1') expect(outcome('hidden large')).toBe(1);
    else expect(outcome('hidden large')).toMatch(/^TypeError: The captured local 'hidden' was changed/);
  });

  test('so is an assignment to a captured local', () => expect(outcome('evidentWrite')).toMatch(/^TypeError.*total/));

  test('a captured handle that settles is no write', () => expect(outcome('capturedHandles')).toEqual([1, 2]));

  test('a large captured value arrives whole', () => expect(outcome('largeCapture')).toBe((499_999 * 500_000) / 2));

  test('everywhere gives results in node order from any caller, and passes errors on', () => {
    const nodes = [...Array(Number(setup[0])).keys()];
    expect(outcome('everywhere')).toEqual(['a', 'b'].map((tag) => nodes.map((node) => tag + node)));
    expect(outcome('everywhereFails')).toBe('SyntaxError: on the last node');
  });
});

test.each(['defaultSums', 'grainSums'])('%s have the same bits for every topology, layout and kind of body', (name) => {
  const sums = new Set(SETUPS.flatMap((setup) => outcomes[setup][name]));
  let serial = 0;
  for (let i = 3; i < 100_003; i++) serial += noise(i);
  expect(sums.size).toBe(1);
  const [sum] = sums;
  expect(sum / serial).toBeCloseTo(1, 10);
  expect(sum, 'the order of these additions must matter').not.toBe(serial);
});
