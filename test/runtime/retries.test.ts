import { beforeAll, describe, expect, test } from 'vitest';
import { freePort } from '../cluster/nodes.ts';
import { runForJson } from '../support/run.ts';
import { fixture, start } from './support.ts';

const program = fixture('retries.js');

describe('on one node', () => {
  let results;
  beforeAll(async () => {
    const cases =
      'worker warnings tooMany ownError deadlock lostArray lostMutex changedArguments several aborted shutDown';
    results = await runForJson(program, '1x2', [...cases.split(' '), 'badInput']);
  });

  test('a root that loses a worker starts again, with a warning that names the cause', () => {
    expect(results.worker).toEqual({ attempt: 3, nodes: 1 });
    expect(results.warnings[1]).toMatch(/^Task fragile starts again \(retry 2 of 2\): Worker \d of node 0 ended by/);
  });

  test('the last loss is the error', () => expect(results.tooMany.message).toMatch(/^Worker \d of node 0 ended by/));

  test('its own errors and deadlocks are not retried', () => {
    expect(results.ownError.message).toBe('attempt 1');
    expect(results.deadlock).toEqual(['DeadlockError', 2]);
  });

  test('arguments that went with the lost runtime are named', () => {
    expect(results.lostArray.message).toMatch(
      /cannot start again[\s\S]*argument 4 is .* earlier runtime[\s\S]*ended by/,
    );
    expect(results.lostMutex.message).toMatch(/mutex .*runtime/);
  });

  test('it gets the arguments as they were', () => expect(results.changedArguments.value).toEqual({ seed: 1 }));

  test('only the roots with retries start again', () => {
    expect(results.several).toEqual(['again', expect.objectContaining({ message: expect.stringMatching(/ended by/) })]);
  });

  test('an abort or a shutdown between attempts ends it', () => {
    expect(results.aborted.name).toBe('AbortError');
    expect(results.shutDown.message).toMatch(/^shutdown\(\) was called/);
  });

  test('retries must be a whole number', () => {
    expect(results.badInput.map(({ message }) => message)).toEqual(
      new Array(4).fill(expect.stringMatching(/^The retries option of run must be a whole number/)),
    );
  });
});

test('local nodes are started anew, after the old ones have ended', async () => {
  expect(await runForJson(program, '3x1', ['node', 'outlived', 'warnings'])).toEqual({
    node: { attempt: 2, nodes: 3 },
    outlived: 0,
    warnings: new Array(2).fill(expect.stringContaining('node 2 was lost')),
  });
});

describe('under a TCP launcher', { tags: ['long'] }, () => {
  async function launch(size, cases, context) {
    const place = ['--size', `${size}`, '-w', '1', '--coordinator', `127.0.0.1:${await freePort()}`];
    const nodes = Array.from({ length: size }, (_, rank) =>
      start(['--rank', `${rank}`, ...place, program, ...cases], context),
    );
    const { stdout, stderr } = await nodes[0].ended;
    expect(stdout, stderr).not.toBe('');
    return { nodes, results: JSON.parse(stdout) };
  }

  test('the survivors form ever smaller clusters, and none of their old workers runs on', async (context) => {
    const { nodes, results } = await launch(4, ['worker', 'outlived', 'later', 'node'], context);
    expect(results).toEqual({
      worker: { attempt: 3, nodes: 4 },
      outlived: 0,
      later: { attempt: 2, nodes: 2 },
      node: { attempt: 2, nodes: 1 },
    });
    expect(await nodes[0].ended).toMatchObject({ code: 0 });
  });

  test('a frozen node is left out, and stops when it wakes', async (context) => {
    const { nodes, results } = await launch(3, ['frozen'], context);
    expect(results).toEqual({ frozen: { attempt: 2, nodes: 2 } });
    nodes[2].child.kill('SIGCONT');
    expect(await Promise.all(nodes.map(({ ended }) => ended))).toMatchObject([
      { code: 0 },
      { code: 0 },
      { code: 1, stderr: expect.stringContaining('node 2 stops: node 0 was lost') },
    ]);
  });
});
