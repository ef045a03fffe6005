// @module-tag long
// One project, with the real tools of other people's set-ups.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { freePort } from '../cluster/nodes.ts';
import { temporaryProjects, writeFiles } from '../modules/project.ts';
import { packedSpecifier, succeed, USER_ENV } from '../setups/install.ts';
import { runCommand } from '../support/run.ts';

vi.setConfig({ testTimeout: 400_000 });
vi.stubEnv('NEXT_TELEMETRY_DISABLED', '1');
vi.stubEnv('DENO_NO_UPDATE_CHECK', '1');
vi.stubEnv('DO_NOT_TRACK', '1');
vi.stubEnv('NODE_ENV', undefined);

/** What fixtures/lib/report.ts gives where tasks are compiled, and run side by side on shared arrays. */
const WORKS = { version: 'first', fib: 610, workers: 2, point: 6, scaled: 42, moves: true };

const newProject = temporaryProjects();
let project = '';
const tool = (name, ...args) => succeed(project, `node_modules/.bin/${name}`, ...args);
const outputOf = async (file) => JSON.parse(await succeed(project, process.execPath, file));
const edit = (file, from, to) =>
  writeFileSync(join(project, file), readFileSync(join(project, file), 'utf8').replace(from, to));

beforeAll(async () => {
  project = newProject({});
  cpSync(new URL('fixtures', import.meta.url), project, { recursive: true });
  await succeed(
    project,
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    await packedSpecifier(newProject({})),
  );
}, 900_000);

describe('CommonJS', () => {
  async function expectCompiled(main, tasks) {
    expect(await outputOf(main)).toEqual(WORKS);
    const verdicts = (await tool('untied', 'explain', tasks)).match(/(?<=\): ).*/g);
    expect(verdicts.length).toBeGreaterThanOrEqual(5);
    for (const verdict of verdicts) expect(verdict).toMatch(/^compiled (and untied|to WebAssembly)/);
  }

  test.each([
    ['commonjs', 'es2016'],
    ['commonjs', 'es2021'],
    ['node16', 'es2022'],
    ['nodenext', 'es2023'],
  ])('from tsc, with module %s and target %s', async (module, target) => {
    await tool('tsc', '--module', module, '--target', target, '--outDir', `out/${target}`);
    await expectCompiled(`out/${target}/main.js`, `out/${target}/tasks.js`);
  });

  test('from swc', async () => {
    const script = `const options = { module: { type: 'commonjs' }, jsc: { target: 'es2022' }, swcrc: false };
      fs.mkdirSync('out/swc', { recursive: true });
      for (const name of fs.readdirSync('lib'))
        fs.writeFileSync('out/swc/' + name.replace('.ts', '.js'), require('@swc/core').transformFileSync('lib/' + name, options).code);`;
    await succeed(project, process.execPath, '-e', script);
    await expectCompiled('out/swc/main.js', 'out/swc/tasks.js');
  });

  test('from esbuild, file by file and bundled', async () => {
    const options = { absWorkingDir: project, format: 'cjs', platform: 'node' };
    buildSync({
      ...options,
      entryPoints: readdirSync(join(project, 'lib')).map((name) => `lib/${name}`),
      outdir: 'out/esbuild',
    });
    await expectCompiled('out/esbuild/main.js', 'out/esbuild/tasks.js');
    const contents = "import { isMain } from 'untied'; import { report } from './lib/report';\n";
    writeFiles(project, {
      'guarded.ts': `${contents}if (isMain) report().then((found) => console.log(JSON.stringify(found)));`,
    });
    buildSync({
      ...options,
      entryPoints: ['guarded.ts'],
      bundle: true,
      external: ['untied'],
      outfile: 'out/bundle.js',
    });
    expect(await outputOf('out/bundle.js')).toEqual(WORKS);
  });
});

test('Jest with ts-jest runs tasks', async () => {
  expect(JSON.parse(await tool('jest', '--runInBand', '--json'))).toMatchObject({
    numPassedTests: 2,
    numTotalTests: 2,
  });
});

describe('Vite', () => {
  test('its dev server runs tasks, and an edit reaches the workers', async () => {
    expect(await outputOf('vite-dev.mjs')).toEqual([WORKS, { ...WORKS, version: 'second' }]);
  });

  test('its build does, until a file with tasks changes', async ({ onTestFinished }) => {
    await tool('vite', 'build', '--ssr', 'lib/main.ts', '--outDir', 'out/vite');
    expect(await outputOf('out/vite/main.mjs')).toEqual(WORKS);
    edit('lib/fib.ts', 'n < 2', 'n <= 1');
    onTestFinished(() => edit('lib/fib.ts', 'n <= 1', 'n < 2'));
    await expect(outputOf('out/vite/main.mjs')).rejects.toThrow(/fib\.ts has changed since it was built/);
  });
});

describe.each(['--turbopack', '--webpack'])('a route handler of Next.js with %s', (bundler) => {
  async function serve({ onTestFinished }, ...args) {
    const port = String(await freePort());
    const options = { cwd: project, env: { ...process.env, ...USER_ENV }, detached: true };
    const server = spawn('node_modules/.bin/next', [...args, 'site', '-H', '127.0.0.1', '-p', port], options);
    const closed = once(server, 'close');
    let output = '';
    for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (output += text));
    onTestFinished(async () => {
      if (server.exitCode === null) process.kill(-server.pid, 'SIGKILL');
      await closed;
    });
    while (!/Ready/.test(output) && server.exitCode === null) await sleep(50);
    return async () => {
      const response = await fetch(`http://127.0.0.1:${port}/found`);
      return response.ok ? response.json() : output;
    };
  }

  test('runs tasks in dev, and an edit reaches the workers', async (context) => {
    const ask = await serve(context, 'dev', bundler);
    expect(await ask()).toEqual(WORKS);
    edit('lib/version.ts', 'first', 'second');
    context.onTestFinished(() => edit('lib/version.ts', 'second', 'first'));
    await expect.poll(ask, { timeout: 60_000, interval: 300 }).toEqual({ ...WORKS, version: 'second' });
  });

  test('runs tasks in a build', async (context) => {
    await tool('next', 'build', bundler, 'site');
    expect(await (await serve(context, 'start'))()).toEqual(WORKS);
  });
});

describe.each([
  ['Bun', ['bun']],
  ['Deno', ['deno', 'run', '-A', '--sloppy-imports']],
])('%s', (name, [command, ...flags]) => {
  test('runs tasks, loops, shared arrays and kernels on two workers', async () => {
    expect(JSON.parse(await tool(command, ...flags, 'lib/main.ts'))).toEqual(WORKS);
  });

  test('keeps its idle workers while a task waits', async () => {
    const program = `import { configure, isMain, task } from 'untied';
      const wait = task(async () => await new Promise((resolve) => setTimeout(resolve, 1500, 'woken')));
      configure({ workers: 2 });
      if (isMain) console.log(await wait());`;
    writeFiles(project, { [`${name} waits.mjs`]: program });
    expect(await tool(command, ...flags, `${name} waits.mjs`)).toBe('woken\n');
  });

  test.each([
    ['a task in a function', 'export const make = () => task(() => 1);\nmake();', 'was called inside a function'],
    [
      'several nodes',
      'const one = task(() => 1);\nconfigure({ nodes: 2 });\nawait one();',
      'untied runs on one node only',
    ],
  ])('says what is wrong with %s', async (what, body, message) => {
    const file = `${name} ${what}.mjs`;
    writeFiles(project, { [file]: `import { configure, task } from 'untied';\n${body}` });
    const { code, stderr } = await runCommand(`node_modules/.bin/${command}`, [...flags, file], { cwd: project });
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(message) });
  });
});
