// @module-tag long
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryProjects, writeFiles } from '../modules/project.ts';
import { projectRoot, runCommand } from '../support/run.ts';
import { gitSpecifier, install, packedSpecifier, succeed } from './install.ts';

const newProject = temporaryProjects();
const tool = (name) => join(projectRoot, 'node_modules/.bin', name);
const UNTIED = 'node_modules/.bin/untied';

function tsc(cwd, ...flags) {
  const typeRoots = join(projectRoot, 'node_modules/@types');
  return succeed(cwd, tool('tsc'), '-p', 'tsconfig.user.json', '--typeRoots', typeRoots, ...flags);
}

const installed = { 'npm pack': '', 'a git URL': '' };
let project = '';

beforeAll(async () => {
  const installFrom = async (specifierIn) => {
    const folder = newProject({ 'package.json': '{ "name": "app", "private": true, "type": "module" }' });
    await install(folder, await specifierIn(newProject({})));
    return folder;
  };
  [project, installed['a git URL']] = await Promise.all([installFrom(packedSpecifier), installFrom(gitSpecifier)]);
  installed['npm pack'] = project;
}, 900_000);

describe.each(Object.keys(installed))('installed from %s', (way) => {
  test('it runs fib and CG', async () => {
    const run = (...args) => succeed(installed[way], UNTIED, 'run', ...args);
    expect(await run('-w', '2', 'examples/fib.ts', '--n', '20')).toContain('6765');
    expect(await run('-n', '2', '-w', '1', 'examples/cg.ts', '--class', 'S')).toContain('8.59717750786');
  });

  test('its types are the promised ones', async () => {
    expect(await tsc(installed[way])).toBe('');
  });
});

// What fixtures/app.ts prints where its tasks were compiled and its stacks are right.
const WORKS = { fib: 55, sum: 4950, point: 5, compiled: true, thrownAt: 'tasks.ts:22' };

async function outputOf(cwd, command, ...args) {
  return JSON.parse(await succeed(cwd, command, ...args));
}

function bundle(name, options) {
  const outfile = join(project, name);
  buildSync({
    entryPoints: [join(project, 'app.ts')],
    bundle: true,
    platform: 'node',
    format: 'esm',
    outfile,
    ...options,
  });
  return outfile;
}

test.each([
  ['untied run', UNTIED, ['run', 'app.ts']],
  ['node --import untied/register', process.execPath, ['--import', 'untied/register', 'app.ts']],
  ['tsx', tool('tsx'), ['app.ts']],
])('TypeScript runs under %s', async (_name, command, args) => {
  expect(await outputOf(project, command, ...args)).toEqual(WORKS);
});

test("tsc's output runs under plain node, with stacks that lead to the sources", async () => {
  await tsc(project, '--noEmit', 'false', '--noCheck', '--sourceMap', '--outDir', 'built');
  expect(await outputOf(project, process.execPath, 'built/app.js')).toEqual(WORKS);
  expect(await outputOf(project, process.execPath, '--enable-source-maps', 'built/app.js')).toEqual(WORKS);
});

test.each([
  ['plain', { sourcemap: 'inline' }],
  ['minified', { sourcemap: true, minify: true }],
  ['name-keeping', { sourcemap: true, keepNames: true }],
])('a %s esbuild bundle runs with untied external', async (name, options) => {
  const file = bundle(`bundles/${name}.mjs`, { external: ['untied'], ...options });
  expect(await outputOf(project, process.execPath, file)).toEqual(WORKS);
});

test.each([
  ['esm', 'mjs'],
  ['cjs', 'cjs'],
])('a bundle (%s) that holds untied says to mark it external', async (format, extension) => {
  const options = { entryPoints: [join(project, 'tasks.ts')], format, logLevel: 'silent' };
  const { code, stderr } = await runCommand(process.execPath, [bundle(`bundles/whole.${extension}`, options)]);
  expect(code).toBe(1);
  expect(stderr).toContain("Mark 'untied' as external");
});

test("tasks run in a user's vitest tests", async () => {
  symlinkSync(join(projectRoot, 'node_modules/vitest'), join(project, 'node_modules/vitest'));
  for (const pool of ['forks', 'threads']) {
    const report = await outputOf(project, tool('vitest'), 'run', `--pool=${pool}`, '--reporter=json');
    expect(report).toMatchObject({ numPassedTests: 3, numTotalTests: 3 });
  }
});

describe('a library in node_modules', () => {
  const library = (name) => ({
    [`node_modules/${name}/package.json`]:
      '{ "type": "module", "exports": "./index.js", "peerDependencies": { "untied": "*" } }',
    [`node_modules/${name}/index.js`]: `import { parallelReduce, task } from 'untied';
      export const count = task((n) => parallelReduce(0, n, 0, (lo, hi) => hi - lo, (a, b) => a + b));`,
    [`uses-${name}.js`]: `import { count } from '${name}';
      import { isMain, task } from 'untied';
      const twice = task(async (n) => (await count(n)) + (await count(n)));
      if (isMain) console.log(await count(5), await twice(1000));`,
  });

  test('defines tasks for a program under plain node', async () => {
    writeFiles(project, library('counting'));
    expect(await succeed(project, process.execPath, 'uses-counting.js')).toBe('5 2000\n');
  });

  test('with its own copy of untied is told to share one', async () => {
    writeFiles(project, library('stubborn'));
    const copy = join(project, 'node_modules/stubborn/node_modules/untied');
    cpSync(join(project, 'node_modules/untied'), copy, { recursive: true });
    const { code, stderr } = await runCommand(process.execPath, ['uses-stubborn.js'], { cwd: project });
    rmSync(copy, { recursive: true });
    expect(code).toBe(1);
    expect(stderr).toMatch(/Two copies of untied.*npm dedupe/);
  });
});

describe('CommonJS', () => {
  const MAIN = 'if (isMain) double(21).then(console.log);';

  test('defines tasks', async () => {
    const head = "const { isMain, task } = require('untied');";
    writeFiles(project, { 'common.cjs': `${head}\nconst double = task(async (n) => 2 * n);\n${MAIN}` });
    expect(await succeed(project, process.execPath, 'common.cjs')).toBe('42\n');
  });

  test('as tsx makes it of a package with no type defines tasks', async () => {
    const head = "import { isMain, task } from 'untied';";
    writeFiles(project, {
      'typeless/package.json': '{}',
      'typeless/app.ts': `${head}\nconst double = task(async (n: number) => 2 * n);\n${MAIN}`,
    });
    expect(await succeed(project, tool('tsx'), 'typeless/app.ts')).toBe('42\n');
  });
});
