import { expect, test } from 'vitest';
import { runCommand, runForJson, topologyFlags, untied } from '../support/run.ts';
import { fixture, isRunning, start, until } from './support.ts';

const program = fixture('ending.js');
const pidsIn = (text) => Array.from(text.matchAll(/^pid (\d+)$/gm), ([, pid]) => Number(pid));

test.for([
  ['Ctrl-C', 'SIGINT', -1],
  ['SIGKILL to the launcher', 'SIGKILL', 1],
])('%s leaves no process behind, though the workers spin', async ([, signal, sign], context) => {
  const run = start([...topologyFlags('2x1'), program, 'spin'], context);
  const pids = (await run.printed('^spinning in (\\d+)$', 2)).map(([, pid]) => Number(pid));
  process.kill(sign * run.child.pid, signal);
  expect(await run.ended).toMatchObject({ signal, stderr: '' });
  await until(() => !pids.some(isRunning));
});

test('a program that handles Ctrl-C keeps its nodes', async (context) => {
  const run = start([...topologyFlags('2x1'), program, 'pids', 'handleInterrupt'], context);
  await run.printed('^waiting$');
  process.kill(-run.child.pid, 'SIGINT');
  expect(await run.ended).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining('"handleInterrupt":42'),
  });
});

test.each([
  ['exitCode', 4],
  ['exitWhileSpinning', 5],
  ['throws', 1],
])('after %s the exit code is %i and the nodes are gone', async (how, code) => {
  const run = await untied(['run', ...topologyFlags('2x1'), program, 'pids', how]);
  expect(run.code, run.stderr).toBe(code);
  expect(pidsIn(run.stdout).map(isRunning)).toEqual([false, false]);
});

test('the process stays for an op of the program, with no root running', async () => {
  expect(await runForJson(program, '2x1', ['onlyOps'])).toEqual({ onlyOps: 1 << 16 });
});

test.each(['exit', 'shutdown'])('%s does not end a worker inside koffi, which would abort the process', async (how) => {
  const preloads = ['--require', fixture('slow-addon.cjs'), '--import', 'untied/register'];
  const run = await runCommand(process.execPath, [...preloads, fixture('ends-under-addon.js'), how]);
  expect(run).toMatchObject({ code: 0, stdout: 'loaded\n', stderr: '' });
});
