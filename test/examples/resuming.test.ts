import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { start, until } from '../runtime/support.ts';

test.for([
  ['cg.ts', '--class S', '--class W'],
  ['laplace.ts', '--n 200 --steps 500', '--n 100'],
])('%s, killed on two nodes, resumes on one', async ([file, flags, otherFlags], context) => {
  const folder = mkdtempSync(join(tmpdir(), 'untied-resuming-'));
  context.onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const run = (nodes, given) =>
    start(['-n', nodes, `examples/${file}`, ...given.split(' '), '--checkpoint', folder], context);
  const first = run('2', flags);
  await until(() => first.child.exitCode !== null || readdirSync(folder).some((name) => /-\d{6}$/.test(name)));
  first.child.kill('SIGKILL');
  await first.ended;
  expect(await run('1', flags).ended).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Resuming[\s\S]*: verified/),
  });
  expect(await run('1', otherFlags).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another problem'),
  });
});
