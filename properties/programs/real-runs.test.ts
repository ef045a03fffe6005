// @module-tag long
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { topologyFlags, untied } from '../../test/support/run.ts';
import { plan } from './plan.ts';
import { sketches } from './sketch.ts';
import { judge } from './verdict.ts';

const PROGRAMS = Number(process.env.REAL_PROGRAMS ?? 60);
const SEED = Number(process.env.REAL_SEED ?? 1);

test.each([
  ['1x3', ['--chaos', '1']],
  ['3x2', ['--chaos', '2']],
  ['3x1', ['--chaos', '3', '--cache', '1536']],
  ['2x2', []],
])('generated programs are right on real threads and processes: %s %j', async (topology, flags) => {
  const folder = mkdtempSync(join(tmpdir(), 'untied-programs-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [input, JOURNAL_FILE] = ['programs.json', 'journal'].map((name) => join(folder, name));
  const sample = fc.sample(sketches, { seed: SEED + flags.length, numRuns: PROGRAMS, unbiased: true });
  const plans = sample.map((sketch) => plan(sketch, Number.parseInt(topology, 10)));
  writeFileSync(input, JSON.stringify(plans.map(({ program }) => program)));

  const command = ['run', ...topologyFlags(topology), ...flags, 'properties/programs/fixtures/run-programs.ts', input];
  const { code, stdout, stderr } = await untied(command, { env: { JOURNAL_FILE } });
  expect([code, stderr]).toEqual([0, '']);
  const journals = readFileSync(JOURNAL_FILE, 'utf8').split('{"type":"over"}\n').slice(0, -1);
  expect(journals.length).toBe(PROGRAMS);
  for (const [index, journal] of journals.entries()) {
    const events = journal
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(() => judge(plans[index], events), `program ${index}`).not.toThrow();
  }
  if (flags.length > 0) expect(JSON.parse(stdout).migrations).toBeGreaterThan(0);
});
