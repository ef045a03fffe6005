import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hasSoundHooks } from '../../src/modules/hooks/synchronous.ts';
import { cli, runCommand, runForJson, untied } from '../support/run.ts';
import { temporaryProjects } from './project.ts';

const project = temporaryProjects();

describe('tsconfig.json', () => {
  const DECORATED = `import { isMain, task } from 'untied';
    import { Engine, noted, notes } from '@lib/engine';
    class Car {
      @noted wheels: number;
      constructor(@noted engine: Engine) {}
    }
    const look = task(async () => ({ notes, fields: Object.keys(new Car(new Engine())) }));
    if (isMain) console.log(JSON.stringify({ onWorker: await look(), notes }));`;
  const ENGINE = `export const notes: string[] = [];
    (Reflect as any).metadata = (key: string, value: any) => () => void notes.push(key + ' ' + [value].flat()[0].name);
    export const noted = (_target: object, key?: string) => void notes.push(key ?? 'parameter');
    export class Engine {}`;
  const options = { paths: { '@lib/*': ['./missing/*', './lib/*'] }, target: 'es2021' };
  const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
  const files = { 'src/main.ts': DECORATED, 'lib/engine.ts': ENGINE };

  test.each([
    ['that extends another', { 'tsconfig.json': '{ "extends": "./base.json", /* a comment */ }' }],
    ['that refers to another', { 'tsconfig.json': '{ "files": [], "references": [{ "path": "./base.json" }] }' }],
  ])('%s gives paths and decorators', async (_how, config) => {
    const base = JSON.stringify({ compilerOptions: { ...options, ...decorators } });
    const found = await runForJson(join(project({ ...files, ...config, 'base.json': base }), 'src/main.ts'), '1x1');
    const notes = ['design:type Number', 'wheels', 'design:paramtypes Engine', 'parameter'];
    expect(found).toEqual({ notes, onWorker: { notes, fields: [] } });
  });

  test('decorators without experimentalDecorators are named', async () => {
    const folder = project({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions: options }) });
    const { stderr } = await untied(['run', join(folder, 'src/main.ts')]);
    expect(stderr).toMatch(/Decorators need "experimentalDecorators".*main\.ts:4:7/);
  });

  test('one that cannot be read, or an @ in a string, stops nothing', async () => {
    const main = "import helper from 'helper';\nconst css: string = ' @media';\nconsole.log(helper + css);";
    const helper = { 'node_modules/helper/index.js': "module.exports = 'a';" };
    const folder = project({ 'main.ts': main, 'tsconfig.json': '{ "extends": "./absent" }', ...helper });
    expect(await untied(['run', join(folder, 'main.ts')])).toMatchObject({ code: 0, stdout: 'a @media\n' });
  });
});

describe('CommonJS', () => {
  const BODY = `
    const meet = (arrivals) => {
      Atomics.add(arrivals, 0, 1);
      for (const end = Date.now() + 20000; Atomics.load(arrivals, 0) < 2 && Date.now() < end; );
      return here().worker;
    };
    const count = task(async () => {
      const arrivals = await alloc(Int32Array, 1);
      return new Set(await parallelMap([0, 1], async () => meet(await arrivals.update()), { grain: 1 })).size;
    });
    if (isMain) count().then(console.log);`;
  const NAMES = '{ alloc, here, isMain, parallelMap, task }';

  test.each([
    ['names', `const ${NAMES} = require('untied');${BODY}`],
    ['a namespace', `'use strict';\nvar all = require("untied");\nconst ${NAMES} = all;${BODY}`],
    [
      'members',
      `const { alloc, here, isMain, parallelMap } = require('untied');\nconst task = require('untied').task;${BODY}`,
    ],
    ['a sloppy file', `#!/usr/bin/env node\r\nconst ${NAMES} = require('untied');\nvar await = 010;${BODY}\nreturn;`],
  ])('with %s has its loops on every worker', async (_how, source) => {
    expect(await runForJson(join(project({ 'app.js': source }), 'app.js'), '1x2')).toBe(2);
  });

  test('keeps its strictness, and what sloppy code means', async () => {
    const source = (directive) => `${directive}
      const { isMain, task } = require('untied');
      const isStrict = task(async () => (function () { return this; })() === undefined);
      const hoists = task(async () => { { function inner() {} await 0; } return typeof inner; });
      if (isMain) Promise.all([isStrict(), hoists()]).then((found) => console.log(JSON.stringify(found)));`;
    const folder = project({ 'strict.cjs': source("'use strict';"), 'sloppy.cjs': source('') });
    expect(await runForJson(join(folder, 'strict.cjs'), '2x1')).toEqual([true, 'undefined']);
    expect(await runForJson(join(folder, 'sloppy.cjs'), '1x1')).toEqual([false, 'function']);
  });

  test('may do what an ES module may not, and that part then stays on one worker', async () => {
    const source = `const { isMain, parallelFor, task } = require('untied');
      const multiples = [];
      for (const factor of [2, 3]) multiples.push(task((n) => factor * n));
      const gather = task(async () => {
        const found = [];
        let sum = 0;
        await parallelFor(0, 2, (i) => { found[i] = i; }, { grain: 1 });
        await parallelFor(0, 4, (i) => { sum += i; }, { grain: 1 });
        return [...found, sum, await multiples[1](5)];
      });
      if (isMain) Promise.all([gather(), multiples[0](5)]).then((all) => console.log(JSON.stringify(all)));`;
    expect(await runForJson(join(project({ 'app.cjs': source }), 'app.cjs'), '1x2')).toEqual([[0, 1, 6, 15], 10]);
  });

  test.each(['check', 'profile'])('runs under %s', async (tool) => {
    const source = `const { here, isMain, task, topology } = require('untied');
      const workers = task(() => topology().workers);
      if (isMain) workers().then(console.log);`;
    const { stdout } = await untied([tool, '-w', '37', join(project({ 'app.cjs': source }), 'app.cjs')]);
    expect(stdout).toMatch(/^37\n/);
  });

  test('keeps require.cache beside the hooks of a preload', async () => {
    const folder = './test/modules/fixtures/beside-hooks';
    const run = await runCommand(process.execPath, [
      '--import',
      `${folder}/preload.mjs`,
      cli,
      'run',
      `${folder}/main.ts`,
    ]);
    expect(run).toMatchObject({ code: 0, stdout: 'require.cache: object object\n' });
  });
});

test('synchronous hooks are used only where they are sound', () => {
  const versions = ['22.16.0', '22.22.2', '22.22.3', '22.23.0', '23.11.0', '24.3.0', '24.11.1', '25.0.0', '26.0.0'];
  expect(versions.filter(hasSoundHooks)).toEqual(['22.22.3', '22.23.0', '24.11.1', '26.0.0']);
});

test("an uncaught error of a task shows the user's line and tasks only", async () => {
  const source = `import { isMain, parallelFor, task } from 'untied';
const sweep = task(async () => {
  await parallelFor(0, 100, () => {
    throw new Error('bad');
  });
});
if (isMain) await sweep();`;
  const path = join(project({ 'app.ts': source }), 'app.ts');
  const { stderr } = await untied(['run', '-w', '2', path]);
  expect(stderr.startsWith(`${path}:4\n    throw new Error('bad');\n          ^\n\nError: bad\n`), stderr).toBe(true);
  expect(stderr).not.toMatch(/core\.js|task loop/);
  expect(stderr).toContain('in task sweep');
});
