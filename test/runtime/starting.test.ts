import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { temporaryProjects } from '../modules/project.ts';
import { untied } from '../support/run.ts';

const project = temporaryProjects();

/** Each worker that loads it leaves a file in the project. */
const SIGNING = `import { readdirSync, writeFileSync } from 'node:fs';
  import { isMainThread, threadId } from 'node:worker_threads';
  import { isMain, joinAll, spawn, task } from 'untied';
  if (!isMainThread) writeFileSync('loaded-' + threadId, '');
  const loaders = () => readdirSync('.').filter((name) => name.startsWith('loaded-')).length;`;

async function run(workers, files) {
  const cwd = project(files);
  const outcome = await untied(['run', '-w', `${workers}`, 'main.js'], { cwd });
  expect(outcome).toMatchObject({ code: 0, stderr: '' });
  return { ...outcome, cwd, loaders: readdirSync(cwd).filter((name) => name.startsWith('loaded-')).length };
}

const PACKAGE = { 'package.json': '{ "type": "module" }' };

test('a module that one worker needs is loaded by the other, with no steal, and the rest stay dormant', async () => {
  const main = `${SIGNING}
    const waitForOther = task(() => { while (loaders() < 2); });
    if (isMain) await waitForOther();`;
  expect(await run(16, { ...PACKAGE, 'main.js': main })).toMatchObject({ loaders: 2 });
});

test('dormant workers start when there is work for them', async () => {
  const main = `${SIGNING}
    const meet = task((i) => {
      writeFileSync('here-' + i, '');
      while (readdirSync('.').filter((name) => name.startsWith('here-')).length < 5);
    });
    const all = task(async () => {
      const handles = [];
      for (let i = 0; i < 5; i++) handles.push(spawn(meet, i));
      await joinAll(handles);
    });
    if (isMain) await all();`;
  expect(await run(5, { ...PACKAGE, 'main.js': main })).toMatchObject({ loaders: 5 });
});

test('a module that no task needs is not loaded by a worker', async () => {
  const files = {
    ...PACKAGE,
    'tasks.js': "import { task } from 'untied';\nexport const one = task(() => 1);",
    'main.js': `${SIGNING}
      import { one } from './tasks.js';
      task(() => 2);
      console.log(await one());`,
  };
  expect(await run(2, files)).toMatchObject({ stdout: '1\n', loaders: 0 });
});

test('a program may end while a worker is inside a module with a top-level await', async () => {
  const main = `import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
    import { isMain, task } from 'untied';
    await 0;
    function isFirst() {
      try { return !mkdirSync('first'); } catch { return false; }
    }
    if (!isMain && !isFirst()) {
      writeFileSync('loading', '');
      for (const end = Date.now() + 200; Date.now() < end; );
    }
    const one = task(() => { while (!existsSync('loading')); return 1; });
    if (isMain) console.log(await one());`;
  expect(await run(2, { ...PACKAGE, 'main.js': main })).toMatchObject({ stdout: '1\n' });
});

test("a task's module may register hooks of its own", async () => {
  const files = {
    ...PACKAGE,
    'hooks.js': `export const resolve = (name, context, next) =>
      next(name === 'alias' ? './late.ts' : name, context);`,
    'late.ts': 'export const word: string = "hooked";',
    'main.js': `import { register } from 'node:module';
      import { isMain, task } from 'untied';
      if (!isMain) register('./hooks.js', import.meta.url);
      const load = task(async () => [(await import('alias')).word, process.execArgv.includes('--expose-internals')]);
      if (isMain) console.log(...(await load()));`,
  };
  expect(await run(1, files)).toMatchObject({ stdout: 'hooked false\n' });
});
