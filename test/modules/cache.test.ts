import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { untied } from '../support/run.ts';
import { temporaryProjects, writeFiles } from './project.ts';

const project = temporaryProjects();

afterEach(() => vi.unstubAllEnvs());

/** The cache as a new process would see it. */
async function openCache(home) {
  vi.stubEnv('XDG_CACHE_HOME', home);
  vi.resetModules();
  return (await import('../../src/modules/hooks/cache.ts')).cached;
}

test('an entry serves later runs until its input changes', async () => {
  const home = project({});
  expect((await openCache(home))('a', ['one'], () => 'first')).toBe('first');
  const cached = await openCache(home);
  expect(cached('a', ['one'], () => 'second')).toBe('first');
  expect(cached('b', ['one'], () => 'other')).toBe('other');
  expect(cached('a', ['two'], () => 'third')).toBe('third');
  expect(readdirSync(join(home, 'untied'))).toHaveLength(2);
  expect(statSync(join(home, 'untied')).mode & 0o077).toBe(0);
});

test('a cut-off entry is made again', async () => {
  const home = project({});
  const cached = await openCache(home);
  cached('a', ['one'], () => 'first');
  const file = join(home, 'untied', readdirSync(join(home, 'untied'))[0]);
  writeFileSync(file, readFileSync(file).subarray(0, -4));
  expect(cached('a', ['one'], () => 'second')).toBe('second');
  expect(cached('a', ['one'], () => 'third')).toBe('second');
});

test('a folder that others can write is not trusted', async () => {
  const home = project({});
  (await openCache(home))('a', ['one'], () => 'first');
  chmodSync(join(home, 'untied'), 0o777);
  expect((await openCache(home))('a', ['one'], () => 'second')).toBe('second');
});

test('a home where no folder can be made only costs time', async () => {
  const cached = await openCache(join(project({ file: '' }), 'file'));
  expect([cached('a', [], () => 'first'), cached('a', [], () => 'second')]).toEqual(['first', 'second']);
});

test('NODE_DISABLE_COMPILE_CACHE turns it off', async () => {
  const home = project({});
  vi.stubEnv('NODE_DISABLE_COMPILE_CACHE', '1');
  (await openCache(home))('a', [], () => 'first');
  expect(readdirSync(home)).toEqual([]);
});

test('a module is compiled again when a module that re-exports for it changes', async () => {
  const folder = project({
    'lib.ts': "export * from 'untied';",
    'main.ts': `import { isMain, join, task } from './lib.ts';
      const inner = task(() => 'inner');
      const outer = task(async () => await join(inner()));
      if (isMain) console.log(await outer());`,
  });
  const run = () => untied(['run', '-w', '1', 'main.ts'], { cwd: folder, env: { XDG_CACHE_HOME: folder } });
  expect((await run()).stdout).toBe('inner\n');
  writeFiles(folder, { 'lib.ts': "export * from 'untied';\nexport const join = () => 'replaced';" });
  expect((await run()).stdout).toBe('replaced\n');
});
