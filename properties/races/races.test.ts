import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { reportOf } from '../../test/tools/support.ts';
import { racesOf } from './oracle.ts';
import { build, sketches } from './programs.ts';

const SEED = Number(process.env.SEED ?? 1);
const PROGRAMS = 600;

const lineOf = (site) => Number(site.split(':').at(-1));
const keyOf = ({ element, lines }) => `${element}: ${lines.toSorted((a, b) => a - b)}`;
const elementsOf = (races) => new Set(races.map(({ element }) => element));

test('untied check names exactly the elements that have a race, and only true pairs of lines', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'untied-races-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const lines = ["import { alloc, channel, detach, join, mutex, parallelFor, pause, spawn, task } from 'untied';"];
  const programs = fc.sample(sketches, { seed: SEED, numRuns: PROGRAMS }).map((sketch, i) => build(sketch, i, lines));
  writeFileSync(join(folder, 'programs.mjs'), lines.join('\n'));

  const { findings, stderr } = await reportOf('check', join(folder, 'programs.mjs'));
  expect({ stderr, others: findings.filter(({ kind }) => kind !== 'race') }).toEqual({ stderr: '', others: [] });
  let racy = 0;
  for (const [number, program] of programs.entries()) {
    const found = findings
      .filter(({ array }) => lineOf(array.site) === program.line)
      .flatMap(({ accesses, indices }) =>
        indices.map((element) => ({ element, lines: accesses.map(({ site }) => lineOf(site)) })),
      );
    const expected = racesOf(program);
    const first = programs[number - 1]?.line ?? 1;
    const listing = lines.slice(first, program.line).map((text, i) => `${first + i + 1} ${text}`);
    const context = `SEED=${SEED}\n${listing.join('\n')}\n`;
    expect(elementsOf(found), context).toEqual(elementsOf(expected));
    expect(expected.map(keyOf), context).toEqual(expect.arrayContaining(found.map(keyOf)));
    if (expected.length > 0) racy++;
  }
  expect(Math.min(racy, PROGRAMS - racy)).toBeGreaterThan(PROGRAMS / 10);
});
