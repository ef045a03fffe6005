import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SMALL } from '../examples/fixtures/small.ts';
import { untied } from '../support/run.ts';
import { FIXTURES, marked, reportOf } from './support.ts';

const byText = (a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b));

test('each race is reported once, with its two lines and its fork, and nothing else is', async () => {
  const file = `${FIXTURES}/races.ts`;
  const { code, stderr, findings } = await reportOf('check', file);
  const forks = marked('fork', file);
  const expected = Object.entries(marked('race', file, `${FIXTURES}/library.cjs`)).map(([name, sites]) => ({
    sites: [sites[0], sites.at(-1)].sort(),
    fork: forks[name][0],
  }));
  const found = findings.map(({ accesses, fork }) => ({
    sites: accesses.map(({ site }) => site).sort(),
    fork: fork.site,
  }));
  expect(found.sort(byText)).toEqual(expected.sort(byText));
  expect(findings[0]).toMatchObject({
    kind: 'race',
    array: { name: 'Int32Array(8)', site: marked('made', file).here[0] },
    index: 3,
    accesses: [
      { kind: 'write', task: 'put' },
      { kind: 'read', task: 'spawns' },
    ],
    fork: { kind: 'spawn', task: 'put' },
  });
  expect({ code, stderr }).toEqual({ code: 1, stderr: 'The program ran.\n' });
});

test('every way to use a view is exact to the element', async () => {
  const file = `${FIXTURES}/accesses.js`;
  const { findings } = await reportOf('check', file);
  const [besideReader, besideWriter] = [...new Set(findings.map(({ array }) => array.site))];
  const racing = (array, line) =>
    findings
      .filter((race) => race.array.site === array && race.accesses.some(({ site }) => site === `${file}:${line}`))
      .flatMap(({ indices }) => indices)
      .sort()
      .join('');
  const lines = readFileSync(file, 'utf8').split('\n');
  const uses = lines.map((text, index) => ({ text, line: index + 1 })).filter(({ text }) => /^ +\['\d*\|/.test(text));
  const found = uses.map(({ text, line }) =>
    text.replace(/\d*\|\d*/, `${racing(besideReader, line)}|${racing(besideWriter, line)}`),
  );
  expect(uses.length).toBeGreaterThan(30);
  expect(found).toEqual(uses.map(({ text }) => text));
});

test('what would break on several nodes is reported at its line', async () => {
  const file = `${FIXTURES}/rules.ts`;
  const { code, findings } = await reportOf('check', file);
  const expected = Object.entries(marked('finding', file)).flatMap(([kind, sites]) =>
    sites.map((site) => [kind, site]),
  );
  expect(findings.map(({ kind, site }) => [kind, site]).sort(byText)).toEqual(expected.sort(byText));
  expect(findings.find(({ kind }) => kind === 'partly-unwritten').index).toBe(4);
  expect(findings.find(({ kind }) => kind === 'result-not-portable').message).toContain(
    'result.best is an instance of',
  );
  expect(code).toBe(1);
});

test.each([
  ['throws', { kind: 'program-failed', message: 'The program ended with exit code 1.' }, 'The task failed.'],
  ['exits', { kind: 'program-failed', message: 'The program ended with exit code 3.' }, ''],
  ['serves', { kind: 'program-failed', message: 'The program was stopped by SIGINT.' }, ''],
  [
    'deadlocks',
    { kind: 'deadlock', waits: [expect.stringMatching(/^listen .* a receive from .*endings.js:\d+$/)] },
    '',
  ],
])('a program that %s is not clean, and keeps its other findings', async (ending, finding, printed) => {
  const { code, stderr, findings } = await reportOf('check', `${FIXTURES}/endings.js`, [ending]);
  expect(findings).toMatchObject([{ kind: 'race' }, finding]);
  expect(stderr).toContain(printed);
  expect(code).toBe(1);
});

test('the tools run the whole API as the real runtime does', { tags: 'long' }, async () => {
  const runWith = (command) => untied([command, '-n', '2', '-w', '1', `${FIXTURES}/semantics.js`]);
  const [real, ...tools] = await Promise.all(['run', 'check', 'profile'].map(runWith));
  const resultOf = ({ code, stdout }) => ({ code, ...JSON.parse(stdout.split('\n')[0]) });
  expect(resultOf(real)).toMatchObject({ code: 0, aborted: 'AbortError ' });
  for (const tool of tools) expect(resultOf(tool)).toEqual(resultOf(real));
});

test('every example is clean', { tags: 'long' }, async () => {
  const { code, stderr, findings, notes } = await reportOf('check', `${FIXTURES}/examples.ts`);
  expect({ code, findings, notes }).toEqual({ code: 0, findings: [], notes: [] });
  for (const name of [...Object.keys(SMALL), 'http-server']) expect(stderr).toContain(`${name} has ended`);
  expect(stderr.match(/ has ended/g)).toHaveLength(
    readdirSync('examples').filter((name) => name.endsWith('.ts')).length,
  );
});
