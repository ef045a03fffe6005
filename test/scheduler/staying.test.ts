import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson, untied } from '../support/run.ts';
import { marked } from '../tools/support.ts';

const PROGRAM = 'test/scheduler/fixtures/staying.ts';
const REASONS = {
  instance: /^Task leaf .*: argument 1 is an instance of Board, .* portable\(TheClass\)/,
  view: /^Task withView .*: argument 1 holds a view of 100 bytes, which brings its whole buffer of 80 MiB .*\.slice\(\)/,
  results: /^Task tree .*: its results cost more to copy than to make/,
  outdated: /^Task changing .*: its results cost more to copy than to make/,
  arguments: /^Task count .*: argument 1 costs more to copy than its work takes.* freeze\(\)/,
  captured: /^The parallelFor .*: the captured local board is an instance of Board/,
  dear: /^The parallelReduce .*: the captured local list costs more to copy/,
  mapped: /^The parallelMap .*: its results cost more to copy than to make/,
  short: /^The parallelMap .*: each run of it is too short to be worth a copy/,
};

describe.each(['1x2', '2x1'])('on %s, work that stays on one worker', (topology) => {
  let warnings;
  beforeAll(async () => {
    warnings = await runForJson(PROGRAM, topology);
  });

  test('gets one warning for each place', () => {
    const kinds = warnings.map(({ name, code }) => `${name} ${code}`);
    expect(kinds).toEqual(Object.keys(REASONS).map(() => 'UntiedWarning UNTIED_ONE_WORKER'));
  });

  test.each(Object.keys(REASONS))('%s: the warning has the line, the value and what to do', (name) => {
    const { message } = warnings[Object.keys(REASONS).indexOf(name)];
    const line = Number(marked('place', PROGRAM)[name][0].split(':')[1]);
    expect(message).toMatch(REASONS[name]);
    // The formatter moves the mark of a block to the block's first line.
    expect([line, line - 1]).toContain(Number(message.match(/staying\.ts:(\d+) /)[1]));
  });
});

test('a thief that rests because small copies do not pay says so', async () => {
  const warnings = await runForJson(PROGRAM, '1x2', ['brief']);
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^Task pick .*: argument 1 costs more/),
  ]);
});

test.each([
  ['a team', '1x2', 'joined'],
  ['a loop with a large captured value', '1x2', 'joinedFromTable'],
  ['the same among nodes', '2x1', 'joinedFromTable'],
])('a reduction whose results grow faster than they can be copied says so: %s', async (_name, topology, name) => {
  const warnings = await runForJson(PROGRAM, topology, [name]);
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^The parallelReduce .*: its results cost more to copy than to make/),
  ]);
});

test.each([
  ['on trial', 'widened'],
  ['that was split at once', 'widenedFew'],
])('a map %s learns that its results are dear, and says so', async (_kind, name) => {
  const warnings = await runForJson(PROGRAM, '1x2', [name]);
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^The parallelMap .*: its results cost more to copy than to make/),
  ]);
});

test('--stats has a row for each worker of each node', async () => {
  const { stderr } = await untied(['run', '-n', '2', '-w', '2', '--stats', 'examples/fib.ts', '--n', '25']);
  const rows = [...stderr.matchAll(/^node (\d) worker (\d) +([\d,]+) +([\d,]+) +([\d,]+)$/gm)];
  expect(stderr).toMatch(/busy ms +steals +bytes copied/);
  expect(rows.map(([, node, worker]) => `${node}.${worker}`)).toEqual(['0.0', '0.1', '1.0', '1.1']);
  expect(rows.some((row) => row[5] !== '0')).toBe(true);
});
