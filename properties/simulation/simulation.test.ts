import { readFileSync, rmSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { simulate, simulateForJson } from './simulate.ts';

vi.setConfig({ testTimeout: 300_000 });

test('a few hundred generated programs pass every check', async () => {
  expect(await simulateForJson('soak.ts', '300', '--seed', '5001')).toMatchObject({ programs: 300 });
});

test('generated programs pass every check, and exercise every part of the protocol', { tags: 'long' }, async () => {
  const { programs, ...figures } = await simulateForJson('soak.ts', '2000', '--seed', '1', '--kills', '0');
  expect(programs).toBe(2000);
  expect(Object.keys(figures)).toEqual(
    expect.arrayContaining([
      'remoteSteals',
      'evictions',
      'ownerMoves',
      'wide',
      'repeatedTeams',
      'cardsStopped',
      'patchesFed',
      'feedsRenewed',
    ]),
  );
  for (const [name, figure] of Object.entries(figures)) expect(figure, name).toBeGreaterThan(10);
});

test('each break of the protocol is caught', { tags: 'long' }, async () => {
  const findings = await simulateForJson('simulation/fixtures/hunt-breaks.ts');
  expect(findings.length).toBeGreaterThanOrEqual(8);
  expect(findings.filter(({ passesWhenMended }) => !passesWhenMended)).toEqual([]);
});

test('a seed always gives the same run', { tags: 'long' }, async () => {
  const [first, second] = await simulateForJson('simulation/fixtures/run-twice.ts');
  expect(second).toEqual(first);
  expect(new Set(first).size).toBeGreaterThan(90);
});

test('a failure prints its seed, and shrinks to a small trial that replays', { tags: 'long' }, async () => {
  const broken = 'simulation/fixtures/broken-soak.ts';
  const { code, stderr } = await simulate(broken, '1000', '--seed', '1');
  expect(code).toBe(1);
  expect(stderr).toMatch(/Replay it with: npm run soak -- 1 --seed \d+/);
  const [, file] = stderr.match(/--replay (.+) --journal/);
  try {
    expect(readFileSync(file, 'utf8').match(/"op"/g).length).toBeLessThan(8);
    const replay = await simulate(broken, '--replay', file, '--journal');
    expect([replay.code, replay.stdout]).toEqual([1, expect.stringContaining('"type":"access"')]);
    expect(stderr).toContain(replay.stderr);
  } finally {
    rmSync(file);
  }
});
