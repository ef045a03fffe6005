import { beforeAll, expect, test } from 'vitest';
import { projectRoot, runCommand, runForJson } from '../support/run.ts';
import { fixture } from './support.ts';

const cases = ['oneNode', 'shutdownWithRoots', 'twoNodes', 'inUsersThread'];
const surroundings = { args: cases, cwd: projectRoot.replace(/\/$/, ''), colour: 'green' };
let results = {};

beforeAll(async () => {
  const run = await runCommand(process.execPath, [fixture('lifecycle.js'), ...cases], { env: { COLOUR: 'green' } });
  expect(run).toMatchObject({ code: 0, stderr: '' });
  results = JSON.parse(run.stdout);
});

test('configure sets the topology, and may stand outside "if (isMain)"', () => {
  expect(results.oneNode.before).toEqual({ nodes: 1, workers: 3 });
  expect(results.oneNode.inTask.topology).toEqual({ nodes: 1, workers: 3 });
  expect(results.twoNodes.inTask.topology).toEqual({ nodes: 2, workers: 1 });
});

test('configure refuses a change while the runtime runs', () => {
  expect(results.oneNode.tooLate.message).toMatch(/before first use, or after shutdown/);
});

test('flags win over configure', async () => {
  const { oneNode } = await runForJson(fixture('lifecycle.js'), '1x1', ['oneNode']);
  expect(oneNode.inTask.topology).toEqual({ nodes: 1, workers: 1 });
});

test('modules see the arguments, folder and environment of the program on every node', () => {
  expect(results.oneNode.inTask.surroundings).toEqual(surroundings);
  expect(results.twoNodes.inTask.surroundings).toEqual(surroundings);
});

test('a worker has room for deep plain recursion', () => {
  expect(results.oneNode.depth).toBe(100_000);
});

test('stats add up all nodes, from a task and from the program', () => {
  expect(results.oneNode.inTask.stats).toMatchObject({ messages: 0, releases: 0, acquires: 0 });
  expect(results.twoNodes.inTask.stats.messages).toBeGreaterThan(0);
  expect(results.twoNodes.total.messages).toBeGreaterThan(results.twoNodes.inTask.stats.messages);
});

test('shutdown rejects running roots, and a later root starts afresh', () => {
  expect(results.shutdownWithRoots).toMatchObject({
    running: { message: expect.stringContaining('shutdown() was called') },
    later: 4,
  });
});

test('shutdown waits until the local nodes are gone', () => {
  expect(results.twoNodes).toMatchObject({ isOwnProcess: true, remains: false });
});

test('shutdown is refused in a task', () => {
  expect(results.oneNode.shutdown.message).toMatch(/for the main program/);
});

test("a thread of the user's own can be the program, and ends by itself", () => {
  expect(results.inUsersThread).toEqual({ answer: [true, 2, 4], code: 0 });
});

test('workers start where a preload has imported untied before the pool could', async () => {
  const run = await runCommand(process.execPath, ['--import', 'untied', fixture('lifecycle.js'), 'oneNode']);
  expect(run).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(run.stdout).oneNode.inTask.topology).toEqual({ nodes: 1, workers: 3 });
});
