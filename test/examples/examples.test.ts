import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { runCommand, runForJson, topologyFlags, untied } from '../support/run.ts';
import { SMALL } from './fixtures/small.ts';

async function expectVerified(name, args, topology) {
  const run = await untied(['run', ...topologyFlags(topology), `examples/${name}.ts`, ...args.split(' ')]);
  expect(run).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/: verified\n$/) });
  return run.stdout;
}

function checkAll(flags) {
  let run = {};
  beforeAll(async () => {
    run = await untied(['run', ...flags.split(' '), 'test/examples/fixtures/all.ts']);
  });

  test.each(Object.keys(SMALL))('%s is right at a small size', (name) => {
    expect(run.stdout, run.stderr).toContain(`: verified\n${name} has ended\n`);
  });

  test('none complains', () => expect(run).toMatchObject({ code: 0, stderr: '' }));
}

describe('on two workers', () => checkAll('-n 1 -w 2'));
describe('on three nodes under chaos', { tags: 'long' }, () => checkAll('-n 3 -w 1 --chaos 7'));

test.each(['S', 'W'])('CG class %s verifies, with the same bits on every topology', { tags: 'long' }, async (size) => {
  const verdicts = new Set();
  for (const topology of ['1x1', '1x2', '2x1', '3x2']) {
    const stdout = await expectVerified('cg', `--class ${size}`, topology);
    expect(stdout).toContain('iteration 15/15');
    verdicts.add(stdout.trimEnd().split('\n').at(-1));
  }
  expect(verdicts.size).toBe(1);
});

test('CG with every step in loops verifies, with the same bits on one worker and on three', async () => {
  expect(await expectVerified('cg-loops', '--class S', '1x3')).toBe(
    await expectVerified('cg-loops', '--class S', '1x1'),
  );
});

test('npm start verifies CG class A on two nodes', { tags: 'long' }, async () => {
  const { code, stdout } = await runCommand('npm', ['start']);
  expect(stdout).toMatch(/class A on 2 x [\s\S]* s as plain JavaScript: [\d.]+x\nzeta = 17\.13023505\d+: verified/);
  expect(code).toBe(0);
});

test.each([
  ['ep', '--scale 24'],
  ['uts', '--tree T1'],
  ['uts', '--tree T3'],
])('%s %s gives the published answer', { tags: 'long' }, (name, args) => expectVerified(name, args, '1x2'));

test('a settled Laplace step moves at most three times its edge rows', { tags: 'long' }, async () => {
  const { bytesPerStep, edgeBytes } = await runForJson('test/examples/fixtures/laplace-traffic.ts', '3x2');
  expect(bytesPerStep).toBeGreaterThanOrEqual(edgeBytes);
  expect(bytesPerStep).toBeLessThanOrEqual(3 * edgeBytes);
});

test('a wrong answer makes the exit code 1', async () => {
  const { code, stdout } = await untied(['run', 'test/examples/fixtures/wrong.ts']);
  expect(stdout.match(/WRONG/g)).toHaveLength(3);
  expect(code).toBe(1);
});

test('a bad flag gets a plain message', async () => {
  const { code, stderr } = await untied(['run', 'examples/cg.ts', '--class', 'Z']);
  expect({ code, stderr }).toEqual({ code: 2, stderr: '--class must be one of S, W, A, B.\n' });
});

test('every example is listed and run', () => {
  const table = readFileSync('examples/README.md', 'utf8');
  const files = readdirSync('examples').filter((file) => file.endsWith('.ts'));
  for (const file of files) expect(table).toContain(`(${file})`);
  // The server has its own tests, beside those of the runtime.
  const batch = files.filter((file) => file !== 'http-server.ts');
  expect(batch.sort()).toEqual(
    Object.keys(SMALL)
      .map((name) => `${name}.ts`)
      .sort(),
  );
});

test('the examples type-check against the built package', async () => {
  const { code, stdout } = await runCommand('npx', ['--no', '--', 'tsc', '--project', 'examples']);
  expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
});
