import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson, topologyFlags, untied } from '../support/run.ts';

const FIXTURE = 'test/serving/fixtures/streams.ts';
const CASES = 'ordered unordered slowSource failing aborted ahead left inTask channel bounded misuse'.split(' ');
const LEFT = { isClosed: true, ended: true };

describe.each([
  ['run', topologyFlags('1x2')],
  ['run', [...topologyFlags('2x2'), '--chaos', '1']],
  ['check', []],
  ['profile', []],
])('under %s %j', (command, flags) => {
  let results;
  beforeAll(async () => {
    const { stdout, stderr } = await untied([command, ...flags, FIXTURE, ...CASES]);
    const line = stdout.split('\n').find((each) => each.startsWith('{'));
    expect(line, stdout + stderr).toBeDefined();
    results = JSON.parse(line);
  });

  test('a stream gives results in order, or as they come', () => {
    expect([results.ordered, results.unordered]).toEqual([
      [25, 16, 9, 4, 1],
      ['quick', 'slow'],
    ]);
  });

  test('a slow source holds back no result, and its error comes last', () =>
    expect(results.slowSource).toEqual([4, 9, 'the source broke']));
  test("a body's error ends it", () => expect(results.failing).toBe('a bad item'));
  test('so does its signal, once its tasks have ended', () => expect(results.aborted).toEqual(['AbortError', true]));
  test('it reads only so far ahead', () => expect(results.ahead).toBe(5));
  test('to leave it cancels its tasks and closes its source', () => expect(results.left).toEqual(LEFT));
  test('it does the same in a task', () =>
    expect(results.inTask).toEqual({ results: [1, 4, 9], ahead: 5, left: LEFT }));
  test('a channel can be iterated, and loses nothing to a break', () =>
    expect(results.channel).toEqual([
      [1, 2],
      [9, 16],
    ]));

  test('concurrency bounds the bodies of every loop', () => {
    for (const [at, concurrency] of [1, 3, 16].entries()) {
      expect(results.bounded[at].done).toBe(120);
      expect(results.bounded[at].most).toBeLessThanOrEqual(concurrency);
    }
  });

  test('bad input is named, and an unknown option warns once', () => {
    expect(results.misuse).toEqual({
      errors: [
        /parallelStream needs an iterable/,
        /parallelStream/,
        /concurrency of parallelMap must be an integer from 1/,
      ].map((pattern) => expect.stringMatching(pattern)),
      warnings: [expect.stringMatching(/parallelMap has no option 'concurency'/)],
    });
  });
});

test('by default the bodies that wait for promises are bounded, unless they wait for each other', async () => {
  const results = await runForJson(FIXTURE, '1x1', ['unbounded', 'meetingBodies', 'endlessWaits']);
  expect(results.unbounded).toBeLessThanOrEqual(512);
  expect([results.meetingBodies, results.endlessWaits]).toEqual(['met', 'stopped']);
});
