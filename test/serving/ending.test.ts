import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cli, runCommand, runForJson, topologyFlags } from '../support/run.ts';

const FIXTURE = 'test/serving/fixtures/ending.ts';

function newFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'untied-ending-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test.each([
  ['natural', '1x2'],
  ['shutdown', '1x2'],
  ['natural', '2x1'],
  ['shutdown', '2x1'],
])('at the end (%s, %s), workers finish their writes and run their exit hooks', async (how, topology) => {
  const folder = newFolder();
  await runForJson(FIXTURE, topology, [how, folder]);
  for (let node = 0; node < Number.parseInt(topology, 10); node++) {
    expect(readFileSync(join(folder, `log ${node}`), 'utf8').endsWith('\n199\n')).toBe(true);
    expect(existsSync(join(folder, `log ${node} closed`))).toBe(true);
  }
});

test("a worker's end closes no descriptor", async () => {
  expect(await runForJson(FIXTURE, '1x1', ['descriptor'])).toBe(1);
});

test('local nodes follow the working folder', async () => {
  const folder = newFolder();
  expect(await runForJson(FIXTURE, '2x1', ['folders', folder])).toEqual([folder, folder]);
});

test.each(['1x1', '2x1'])("workers keep the program's restrictions and settings on %s", async (topology) => {
  const permission = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const allowed = ['--allow-fs-read=*', '--allow-worker', '--allow-addons', '--allow-child-process'];
  const flags = [permission, ...allowed, '--dns-result-order=ipv4first', '--tls-min-v1.3', '--stack-trace-limit=20'];
  const program = [cli, 'run', ...topologyFlags(topology), FIXTURE, 'settings', newFolder()];
  const { stdout, stderr } = await runCommand(process.execPath, [...flags, ...program]);
  const expected = { order: 'ipv4first', tls: 'TLSv1.3', refusal: 'ERR_ACCESS_DENIED' };
  expect(JSON.parse(stdout || 'null'), stderr).toEqual(Array(Number.parseInt(topology, 10)).fill(expected));
});
