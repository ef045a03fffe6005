import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';
import { temporaryProjects } from './project.ts';

const project = temporaryProjects();

const IMPORT = "import { join, spawn, task } from 'untied';";
const BODY = `
export const sum = task(async (n: number): Promise<number> => {
  if (n === 0) return 0;
  const rest = spawn(sum, n - 1);
  return n + (await join(rest));
});
`;
const TYPESCRIPT = `${IMPORT}\n${BODY}`;
const JAVASCRIPT = TYPESCRIPT.replace('(n: number): Promise<number>', '(n)');
const through = (barrel) => TYPESCRIPT.replace("'untied'", `'./barrels/${barrel}.ts'`);
const qualified = BODY.replace(/\b(task|spawn|join)\(/g, 'u.$1(');

// Each module exports a task `sum`. No package.json gives them a type.
const FORMS = {
  'bom.ts': `\uFEFF${TYPESCRIPT}`,
  'bom.mjs': `\uFEFF${JAVASCRIPT}`,
  'utf-16.ts': Buffer.from(`\uFEFF${TYPESCRIPT}`, 'utf16le'),
  'crlf.ts': TYPESCRIPT.replaceAll('\n', '\r\n'),
  'crlf.mjs': JAVASCRIPT.replaceAll('\n', '\r\n'),
  'cr.mjs': JAVASCRIPT.replaceAll('\n', '\r'),
  'shebang.ts': `#!/usr/bin/env -S untied run\n${TYPESCRIPT}`,
  'shebang.mjs': `#!/usr/bin/env node\r\n${JAVASCRIPT}`,
  'non-ascii.ts': `// 日本語 😀\n${TYPESCRIPT.replaceAll('rest', 'übrig').replace('return 0', "return 'é😀'.length - 3")}`,
  'line-separator.mjs': `const text = 'a\u2028b';\n${JAVASCRIPT}`,
  'my földer 日本/a b#1%.ts': TYPESCRIPT,
  'one-line.mjs': JAVASCRIPT.replaceAll('\n', ''),
  'latin-1-comment.ts': Buffer.from(`// Größe\n${TYPESCRIPT}`, 'latin1'),
  'bin/no-extension': JAVASCRIPT,
  'typeless.js': JAVASCRIPT,
  'module.mts': TYPESCRIPT,
  'aliased.ts': `import { join as j, spawn as s, task as t } from "untied";${BODY.replace(/\b([tsj])(ask|pawn|oin)\(/g, '$1(')}`,
  'namespace.ts': `import * as u from 'untied';${qualified}`,
  'wrapped-call.ts': TYPESCRIPT.replace('task(async', 'task<[number], Promise<number>>(\n  // Adds.\n  async'),
  'enum.ts': `enum Base { Zero }\nnamespace N { export const zero = 0; }\n${TYPESCRIPT.replace('return 0', 'return Base.Zero + N.zero')}`,
  're-export-named.ts': through('named'),
  're-export-star.ts': through('star'),
  're-export-imported.ts': through('imported'),
  're-export-chain.ts': through('chain'),
  're-export-renamed.ts': `import task, { fork as spawn, join } from './barrels/renamed.ts';${BODY}`,
  're-export-as-namespace.ts': `import * as u from './barrels/star.ts';${qualified}`,
  're-export-of-namespace.ts': `import { u } from './barrels/namespace.ts';${qualified}`,
  're-export-of-imported-namespace.ts': `import { u } from './barrels/imported.ts';${qualified}`,
  're-export-with-tasks.ts': `import { join, spawn, sum as other, task } from './barrels/with-tasks.ts';${BODY.replace('spawn(sum', 'spawn(other')}`,
  're-export-by-package.ts': TYPESCRIPT.replace("'untied'", "'@my/barrel'"),
  'common-js-helper.ts': `import helper from './helper.cjs';\n${TYPESCRIPT.replace('return 0', 'return helper.zero')}`,
  'js-means-ts.ts': `import { zero } from './zero.js';\n${TYPESCRIPT.replace('return 0', 'return zero')}`,
  'no-extension.ts': `import { zero } from './zero';\n${TYPESCRIPT.replace('return 0', 'return zero')}`,
  'json.ts': `import zero from './zero.json';\n${TYPESCRIPT.replace('return 0', 'return zero')}`,
  'cross-module.ts': `import { sum as other } from './crlf.ts';\n${TYPESCRIPT.replace('spawn(sum', 'spawn(other')}`,
};

const OTHER_FILES = {
  'barrels/named.ts': "export { join, spawn, task } from 'untied';",
  'barrels/star.ts': "export * from 'untied';",
  'barrels/imported.ts': `${IMPORT}\nimport * as u from 'untied';\nexport { join, spawn, task, u };`,
  'barrels/chain.ts': "export * from '../zero.ts';\nexport * from './chain.ts';\nexport * from './named.js';",
  'barrels/with-tasks.ts': "export * from 'untied';\nexport * from '../crlf.ts';",
  'barrels/renamed.ts': "export { join, spawn as fork, task as default } from 'untied';",
  'barrels/namespace.ts': "export * as u from 'untied';",
  'zero.ts': 'export const zero: number = 0;',
  'node_modules/@my/barrel/package.json': JSON.stringify({
    exports: { '.': { types: './index.d.ts', import: './index.mjs' } },
    peerDependencies: { untied: '*' },
  }),
  'node_modules/@my/barrel/index.mjs': "export * from 'untied';",
  'helper.cjs': "exports.zero = require('./zero.json');",
  'zero.json': '0',
  'real/linked.ts': TYPESCRIPT,
  // Entered at `second`, this cycle would fail: `first` uses it as it loads.
  'first.ts': `
    import { task } from 'untied';
    import { isOdd } from './second.ts';
    const table = { isOdd };
    export const isEven = task(async (n: number): Promise<boolean> => n === 0 || table.isOdd(n - 1));`,
  'second.ts': `
    import { task } from 'untied';
    import { isEven } from './first.ts';
    export const isOdd = task(async (n: number): Promise<boolean> => n !== 0 && isEven(n - 1));`,
  // This looks like a cycle through the program, which has no guard and must never run on a worker.
  'takes-a-type.ts': `import { Shape } from './main.ts';\n${TYPESCRIPT}\nexport let shape: Shape;`,
  'mixed.ts': `
    import { task } from 'untied';
    const define = task;
    export const all = [task(() => 'a'), define(() => 'b'), task(() => 'c')];
    for (const letter of 'de') all.push(define(() => letter));
    export const f = task(() => 'f');`,
  'probe.ts': `
    import { task } from 'untied';
    export const isCompiled = task((other) =>
      Object.getOwnPropertySymbols(other).some((symbol) => other[symbol].compiled === true));
    export const identity = task((value) => value);
    export const argumentsOf = task(() => process.argv.slice(2));`,
  'main.ts': `
    import './first.ts';
    import { isOdd } from './second.ts';
    import { sum as takesAType } from './takes-a-type.ts';
    import { all, f } from './mixed.ts';
    import { argumentsOf, identity, isCompiled } from './probe.ts';
    import { sum as linked } from './link/linked.ts';
    import { sum as real } from './real/linked.ts';
    export interface Shape {}

    const seen = { cycle: await isOdd(7), takesAType: await takesAType(4), forms: {} };
    for (const name of ${JSON.stringify(Object.keys(FORMS))}) {
      const { sum } = await import('./' + name.split('/').map(encodeURIComponent).join('/'));
      seen.forms[name] = await sum(4).then(async (result) => ({ result, compiled: await isCompiled(sum) }), String);
    }
    seen.symlink = { same: linked === real, result: await linked(4) };
    seen.mixed = await Promise.all([...all, f].map((each) => each()));
    seen.identity = (await identity(isOdd)) === isOdd;
    seen.names = [isOdd.name, f.name];
    seen.arguments = await argumentsOf();
    console.log(JSON.stringify(seen));`,
};

let seen = {};

beforeAll(async () => {
  const folder = project({ ...FORMS, ...OTHER_FILES });
  symlinkSync('real', join(folder, 'link'));
  symlinkSync('main.ts', join(folder, 'start.ts'));
  seen = await runForJson(join(folder, 'start.ts'), '1x2', ['--size', 'a b']);
});

test.each(Object.keys(FORMS))('%s is compiled and runs', (name) => {
  expect(seen.forms[name]).toEqual({ result: 10, compiled: true });
});

test('a worker enters an import cycle where the program did', () => {
  expect(seen.cycle).toBe(true);
});

test('an import of types alone makes no cycle', () => {
  expect(seen.takesAType).toBe(10);
});

test('a module behind a symlink is the module itself', () => {
  expect(seen.symlink).toEqual({ same: true, result: 10 });
});

test('calls that the compiler cannot see are numbered with the others', () => {
  expect(seen.mixed).toEqual([...'abcdef']);
});

test('a task comes back from a worker as itself, and is named after its variable', () => {
  expect(seen.identity).toBe(true);
  expect(seen.names).toEqual(['isOdd', 'f']);
});

test("workers see the program's arguments", () => {
  expect(seen.arguments).toEqual(['--size', 'a b']);
});
