import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/scheduler/fixtures/failures.ts';
const LINE_OF_THROW =
  readFileSync(PROGRAM, 'utf8')
    .split('\n')
    .findIndex((line) => line.endsWith('// the line of the throw')) + 1;

function cancelled(...styles) {
  return { name: 'AbortError', cause: 'enough', cleaned: styles.map((style) => `finally ${style}`), others: [1, 1] };
}

const CASES = [
  ['thrown values arrive as they are', 'nonErrors', [{ code: 7 }, 'text', null, 0].map((thrown) => ({ thrown }))],
  ["a child's error waits for its join", 'errorWaitsForJoin', ['after spawn', 'child']],
  ['errors that nothing joins are thrown at the end', 'neverJoins', { message: 'first', suppressed: ['second'] }],
  ["a parent's own error lists its child's", 'throwsAfterItsChild', { message: 'parent', suppressed: ['child'] }],
  ['catching joinAll takes all its errors', 'catchesJoinAll', { suppressed: [expect.stringMatching(/^[ab]$/)] }],
  ['the root gets the error of a detached task', 'detachesAFailure', { message: 'detached' }],
  ['a throw cancels children and waits', 'throwsOverChildren', ['parent', ['finally channel', 'finally timer']]],
  ['joinAll throws without waiting for the rest', 'joinAllFailsFast', { message: 'late' }],
  ['a signal cancels waits', 'cancelWaits', cancelled('channel', 'pause', 'root', 'timer')],
  ['a signal cancels a loop of spawns', 'cancelSpawns', cancelled('root', 'spawn')],
  ['a signal cancels a loop of calls', 'cancelCalls', cancelled('call', 'root')],
  ['a signal cancels detached tasks', 'cancelDetached', cancelled('timer')],
  ['a signal that has aborted starts nothing', 'abortedAlready', { name: 'AbortError' }],
  ['one failing root leaves the others alone', 'oneOfManyFails', ['fulfilled', 'rejected', 'fulfilled']],
  ['arguments that cannot cross are named', 'badArguments', { message: expect.stringMatching(/tiny.*callback/s) }],
];

describe.each([
  ['1x1', []],
  ['1x2', []],
  ['3x1', []],
  ['2x2', ['--chaos', '2']],
])('on %s %j', (topology, flags) => {
  let results;
  beforeAll(async () => {
    const names = [...CASES.map(([, name]) => name), 'crossing', 'siblingCatches', 'startsTooLate'];
    results = await runForJson(PROGRAM, topology, names, flags);
  });

  test.each(CASES)('%s', (_title, name, expected) => {
    expect(results[name]).toMatchObject(expected);
  });

  test('an error keeps its class, cause, properties, line and chain of tasks', () => {
    const { stack, ...error } = results.crossing;
    expect(error).toMatchObject({
      isPortable: true,
      message: 'over quota',
      details: { attempt: 3 },
      cause: 'SyntaxError: bad line',
    });
    expect(stack.split('\n').find((line) => /^\s+at /.test(line) && !line.includes('QuotaError'))).toContain(
      `failures.ts:${LINE_OF_THROW}:`,
    );
    expect(stack).toMatch(/in task thrower .*\n.*in task middle .*\n.*in task outer .*failures\.ts:\d+/);
  });

  test('an error that a sibling takes is not thrown again', () => {
    expect(results.siblingCatches).toBe('taken');
  });

  test('a callback cannot start a child for a task that has ended', () => {
    expect(results.startsTooLate).toBe(true);
  });
});

test.each(['1x1', '1x2'])(
  'runaway recursion and huge results hit their limits on %s',
  { tags: 'long' },
  async (topology) => {
    const { noBaseCase, plainOverflow, huge } = await runForJson(PROGRAM, topology, [
      'noBaseCase',
      'plainOverflow',
      'huge',
    ]);
    expect(noBaseCase).toMatchObject([
      { name: 'RangeError', message: expect.stringMatching(/2097152 deep, at noBaseCase/) },
      1,
    ]);
    expect(noBaseCase[0].suppressed).toBeUndefined();
    expect(plainOverflow).toMatchObject({ name: 'RangeError', message: expect.stringContaining('call stack') });
    expect(huge).toMatchObject({ name: 'RangeError', message: expect.stringMatching(/huge.*256 MiB/s) });
  },
);
