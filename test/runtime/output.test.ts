import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { topologyFlags, untied } from '../support/run.ts';
import { fixture, start } from './support.ts';

const program = fixture('output.js');

test('a line appears while its worker spins', async (context) => {
  const run = start([...topologyFlags('1x1'), fixture('ending.js'), 'spin'], context);
  expect(await run.printed('^spinning in \\d+$')).toHaveLength(1);
});

test('output follows the order of spawn and join, and process.exit loses none', async () => {
  const { stdout } = await untied(['run', ...topologyFlags('2x1'), program]);
  expect(stdout).toBe('before 0\non 0 ✓\nbefore 1\non 1 ✓\n');
});

test.for(['1x2', '2x2'])('lines of %s stay whole through a full pipe', async (topology, context) => {
  const run = start([...topologyFlags(topology), program, 'flood'], context);
  await run.printed('^[a-d] 0 ');
  run.child.stdout.pause();
  await sleep(500);
  run.child.stdout.resume();
  const { code, stdout, stderr } = await run.ended;
  expect(code, stderr).toBe(0);
  const lines = stdout.trimEnd().split('\n');
  expect(lines).toHaveLength(400);
  for (const letter of 'abcd') {
    const own = lines.filter((line) => line.startsWith(letter));
    const isWhole = (line, at) => line === `${letter} ${at} ${letter.repeat(at % 20 === 0 ? 300_000 : 50)}`;
    expect(own.filter(isWhole).length).toBe(100);
    expect(stderr).toContain(`${letter} is done\n`);
  }
});

test('a reader that goes away stops nothing', async (context) => {
  const run = start([...topologyFlags('2x2'), program, 'flood'], context);
  await run.printed('^[a-d] 0 ');
  run.child.stdout.destroy();
  expect(await run.ended).toMatchObject({ code: 0, stderr: expect.stringMatching(/^([a-d] is done\n){4}$/) });
});
