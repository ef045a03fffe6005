import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { describe, expect, test } from 'vitest';
import { stripTypes } from '../../src/coroutine/compiler/strip-types.ts';
import { DEFINITION } from '../../src/coroutine/definition.ts';
import { compile, Driver } from './driver.ts';

const IMPORT = "import { parallelFor, pause, portable, spawn, task } from 'untied';\n";

function reportOf(body) {
  return compile(`${IMPORT}const t = task(${body});`).report[0];
}

describe('source as people save it', () => {
  test.each([
    ['a BOM and a shebang', `\ufeff#!/usr/bin/env node\n${IMPORT}export const main = task(async () => 1);`],
    [
      'CRLF and no semicolons',
      `${IMPORT}export const main = task(async () => {\r\nlet a = 0\r\nawait pause()\r\nif (a) a--\r\nelse a++ // up\r\nreturn a\r\n})`,
    ],
    [
      'non-ASCII text',
      `${IMPORT}const é = '😀';\nexport const main = task(async () => { const 長 = é; await pause(); return 長.length - 1; });`,
    ],
    [
      'a renamed import',
      "import { task as t, spawn as go } from 'untied';\nconst one = t(() => 1);\nexport const main = t(async () => await go(one));",
    ],
    [
      'a namespace import',
      "import * as u from 'untied';\nconst one = u.task(() => 1);\nexport const main = u.task(async () => await u.join(u.spawn(one)));",
    ],
    [
      'a function declared apart',
      `${IMPORT}export const main = task(body);\nfunction* body() { yield* pause(); return 1; }`,
    ],
    [
      'shadowed names',
      `${IMPORT}const one = task(() => 5);\nexport const main = task(async (undefined, Reflect, $u_stack) => { const spawn = (f) => f(), one = () => 1; return await spawn(one); });`,
    ],
  ])('%s', async (_name, source) => {
    const load = Driver.prepare(source);
    expect(load.report.at(-1).runs).toBe('untied');
    expect(await load(new Driver()).main()).toBe(1);
  });

  test('TypeScript with an enum', async () => {
    const source = `${IMPORT}enum Size { one = 1 }\nexport const main = task(async <T,>(_?: T): Promise<Size> => Size.one as Size);`;
    expect(await new Driver().load(source, {}, { path: 'app.ts' }).main()).toBe(1);
  });

  test('a re-export counts only if the caller says so', () => {
    const source = "import { define } from './barrel.js';\nconst t = define(() => 1);";
    const apiOf = (specifier, name) => (specifier === './barrel.js' && name === 'define' ? 'task' : undefined);
    expect(compile(source)).toBeUndefined();
    expect(compile(source, { apiOf }).report).toMatchObject([{ name: 't', runs: 'untied' }]);
  });

  test('there is nothing to do for a task() inside a function, or for another function of that name', () => {
    expect(compile(`${IMPORT}export function make() { return task(() => 1); }`)).toBeUndefined();
    expect(compile('const task = (f) => f; task(() => 1);')).toBeUndefined();
  });

  test('a syntax error names its place', () => {
    expect(() => compile('// é\nconst = 1;')).toThrow(/app\.js:2:7/);
    expect(() => stripTypes('// é\nconst = 1;', 'app.ts')).toThrow(/app\.ts:2:7/);
  });
});

describe('a definition that might not run on every worker', () => {
  test.each([
    ['if (false) { const t = task(() => 1); }', /task\(\) at app.js:2:24 .* top level/],
    ['for (;;) task(() => 1);', /task\(\) at app.js:2:10/],
    ['const t = globalThis.t ?? task(() => 1);', /task\(\) at/],
    ['if (false) portable(class {});', /portable\(\) at app.js:2:12/],
  ])('fails the load: %s', (statement, message) => {
    expect(() => new Driver().load(IMPORT + statement)).toThrow(message);
  });
});

describe('the report', () => {
  test('names a task and says where and what it is', () => {
    expect(reportOf('function* () {}')).toEqual({
      name: 't',
      role: 'task',
      location: 'app.js:2:16',
      kind: 'generator',
      runs: 'untied',
    });
  });

  test.each([
    ['() => 1, { tied: true }', 'tied', /tied: true/],
    ['async (a) => { setTimeout(() => a); await pause(); }', 'untied', /closure at app.js:2:42/],
    ['function () { return arguments[0]; }', 'native', /`arguments`/],
    ['function () { return () => this; }', 'native', /`this`/],
    ['() => eval("1")', 'native', /`eval`/],
    ['function* () { yield 1; }', 'native', /`yield` without `\*`/],
    ['async function* () {}', 'native', /async generator/],
    ['async ({ a }) => { const { b = await a } = a; }', 'native', /destructuring/],
    ['async function again() { await again(); }', 'native', /'again' is the plain function/],
    ['() => { const a = 1; a = 2; }', 'native', /constant 'a'/],
    ['Math.abs', 'native', /not a function written in this module/],
  ])('explains %s', (body, runs, reason) => {
    expect(reportOf(body)).toMatchObject({ runs, reason: expect.stringMatching(reason) });
  });

  test('a native body still runs, and compiled ones can call it', async () => {
    const source = `${IMPORT}export const count = task(function () { return arguments.length; });
export const main = task(async () => (await count(1, 2)) + (await spawn(count, 1)));`;
    const { count, main } = new Driver().load(source);
    expect(count[DEFINITION]).toMatchObject({ compiled: false, kind: 'plain', tied: 'it uses `arguments`' });
    expect(await main()).toBe(3);
  });
});

describe('the source map', () => {
  const source = [
    IMPORT.trim(),
    'interface Unused {',
    '  ü: string;',
    '}',
    'export const main = task(async (n: number) => {',
    '  await pause();',
    "  /* 😀 */ throw new Error('here');",
    '});',
  ].join('\r\n');

  test('leads from both forms to the line and column that the user wrote', () => {
    const { code, map } = compile(source, { path: 'app.ts', url: 'file:///app.ts' });
    const trace = new TraceMap(map);
    const positions = code.split('\n').flatMap((text, line) => {
      const column = text.indexOf('new Error');
      return column < 0 ? [] : [originalPositionFor(trace, { line: line + 1, column })];
    });
    const written = { source: 'file:///app.ts', line: 7, column: 17 };
    expect(positions).toMatchObject([written, written]);
    expect(map.sourcesContent).toEqual([source]);
  });

  test('stack frames carry the name of the task', async () => {
    const error = await new Driver()
      .load(source, {}, { path: 'app.ts' })
      .main()
      .catch((thrown) => thrown);
    expect(error.stack.split('\n')[1]).toMatch(/at (\w+\.)?main /);
  });
});

describe('a call that may reach a loop', () => {
  const HELPERS = `${IMPORT}import { far } from 'far';
    import * as all from 'far';
    const small = (n) => n + 1;
    function looping(n) { while (n < 3) n++; return n; }
    const around = (n) => looping(n);`;
  const keptApart = (body) => {
    const { code } = compile(`${HELPERS}\nconst t = task(async (n) => { ${body} });`);
    return [...new Set([...code.matchAll(/_hidden\(.*?, "(.*?)"\)/g)].map(([, name]) => name))];
  };

  test("is kept out of the task's `try`, unless it is an import in an inner loop", () => {
    expect(keptApart('return small(Math.abs(around(far(all.far(n)))));')).toEqual(['around', 'far', 'all.far']);
    expect(keptApart('for (;;) n = looping(far(n));')).toEqual(['looping']);
    expect(keptApart('for (;;) n = far(await pause());')).toEqual(['far']);
  });

  test('keeps its receiver, its order of evaluation and its error', async () => {
    const far = { far: (...args) => args, missing: 7 };
    far.self = function () {
      return this === far;
    };
    const source = `${HELPERS}
      let changing = () => 'before';
      export const main = task(async () => [all.self(), far(...[1, 2], await pause(), 3), changing(changing = 0)]);
      export const bad = task(async () => all.missing());`;
    const { main, bad } = new Driver().load(source, { far });
    expect(await main()).toEqual([true, [1, 2, undefined, 3], 'before']);
    await expect(bad()).rejects.toThrow(new TypeError('all.missing is not a function'));
  });
});
