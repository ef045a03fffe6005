// @module-tag long
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { topologyFlags, untied } from '../../test/support/run.ts';
import { failing } from './shapes.ts';

const PROGRAMS = Number(process.env.REAL_PROGRAMS ?? 40);
const SEED = Number(process.env.REAL_SEED ?? 1);

test.each([
  ['1x1', []],
  ['1x2', ['--chaos', '1']],
  ['2x1', []],
  ['2x2', ['--chaos', '2']],
])('an error that the serial run reaches ends an endless program: %s %j', async (topology, flags) => {
  const folder = mkdtempSync(join(tmpdir(), 'untied-shapes-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const input = join(folder, 'shapes.json');
  const shapes = fc.sample(failing, { seed: SEED, numRuns: PROGRAMS, unbiased: true });
  writeFileSync(input, JSON.stringify(shapes));

  const program = 'properties/endless/fixtures/run-shapes.ts';
  const { code, stdout, stderr } = await untied(['run', ...topologyFlags(topology), ...flags, program, input]);
  const lines = stdout.split('\n').slice(0, -1);
  expect([code, stderr], `in ${JSON.stringify(shapes[lines.length])}`).toEqual([0, '']);
  expect(lines).toEqual(shapes.map(() => 'stopped 0'));
});
