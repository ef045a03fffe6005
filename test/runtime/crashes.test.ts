import { beforeAll, describe, expect, test } from 'vitest';
import { cli, runCommand, topologyFlags } from '../support/run.ts';
import { fixture } from './support.ts';

const common = ['exit', 'hoard', 'throwInTimer', 'load', 'workerStart', 'leftovers'];

describe.each([
  ['1x2', 0, [...common, 'dropRejection', 'withoutRoot']],
  ['2x1', 1, [...common, 'nodeStart']],
])('on %s', (topology, node, cases) => {
  let results = {};

  beforeAll(async () => {
    const nodeFlags = ['--max-old-space-size=64', '--require', fixture('sabotage.cjs')];
    const program = [cli, 'run', ...topologyFlags(topology), fixture('crashes.js'), ...cases, 'later'];
    const run = await runCommand(process.execPath, [...nodeFlags, ...program]);
    expect(run.code, run.stderr).toBe(0);
    results = JSON.parse(run.stdout);
  });

  function expectCrash({ error, bystander }, what) {
    expect(error.message).toMatch(new RegExp(`^Worker \\d of node ${node} ${what}`));
    expect(bystander).toEqual(error);
  }

  test('process.exit in a task rejects every root', () => {
    expectCrash(results.exit, 'ended by process.exit\\(3\\)');
  });

  test('a worker out of heap rejects every root', () => {
    expectCrash(results.hoard, 'ran out of memory');
    expect(results.hoard.error.code).toBe('ERR_WORKER_OUT_OF_MEMORY');
  });

  test('an uncaught exception of no root is the cause of the error', () => {
    expectCrash(results.throwInTimer, 'stopped on an uncaught error: from a timer');
    expect(results.throwInTimer.error.cause).toBe('from a timer');
  });

  test('a module that throws while a worker loads it is named', () => {
    expect(results.load.message).toMatch(/fails-to-load\.js: no database here/);
  });

  test('a worker that cannot start rejects the first root', () => {
    expect(results.workerStart.message).toMatch(/Worker \d of node \d .*sabotaged/);
  });

  test("the program's pending ops reject, and what the lost runtime made says so", () => {
    expect(results.leftovers.pending.message).toMatch(/process\.exit\(3\)/);
    expect(results.leftovers.array.message).toMatch(/runtime/);
    expect(results.leftovers.channel.message).toMatch(/runtime/);
  });

  test('a later root runs on a fresh runtime', () => {
    expect(results.later).toBe(42);
  });

  if (node === 0) {
    test('an unhandled rejection of no root is the cause of the error', () => {
      expectCrash(results.dropRejection, 'stopped on an uncaught error: nobody took this');
    });

    test('a crash with no root to reject is a warning', () => {
      expect(results.withoutRoot).toMatch(/runtime has stopped.*after the root/);
    });
  } else {
    test('a node that cannot start is named', () => {
      expect(results.nodeStart.message).toMatch(/node 1 .*exit code 7/);
    });
  }
});
