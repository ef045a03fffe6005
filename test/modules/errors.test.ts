import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { runCommand, runForJson, untied } from '../support/run.ts';
import { temporaryProjects } from './project.ts';

const project = temporaryProjects();

const HEAD = "import { alloc, isMain, mutex, parallelFor, portable, run, task } from 'untied';\n";

// The program imports each of these and calls its `go`.
const CASES = {
  'nested-task.ts': 'export const go = () =>\n  task(() => 1);',
  'nested-on-worker.ts': 'export const go = task(() => {\n  task(() => 1);\n});',
  'nested-portable.ts': 'export const go = () =>\n  portable(class {});',
  'not-a-function.ts': 'export const go = () => task(5);',
  'unguarded.ts': 'export const go = task(() => 1);\nif (!isMain) await go();',
  'unguarded-late.ts': `export const go = task(() => 1);
    await new Promise((resolve) => setTimeout(resolve, 5));
    if (!isMain) await go();`,
  'unguarded-caught.ts': 'export const go = task(() => 1);\ntry { if (!isMain) await go(); } catch {}',
  'unguarded-run.ts': 'export const go = task(() => 1);\nif (!isMain) await run(go, []);',
  'unguarded-loop.ts': 'export const go = task(() => 1);\nif (!isMain) await parallelFor(0, 9, go);',
  'shares-alloc.ts': 'export const go = task(() => 1);\nawait alloc(Int32Array, 1);',
  'shares-mutex.ts': 'export const go = task(() => 1);\nawait mutex();',
  'throws.ts': "export const go = task(() => 1);\nif (!isMain) throw new RangeError('no database');",
  'only-on-main.ts': 'export let go; const define = task;\nif (isMain) go = define(() => 1);',
  'shifted.ts':
    "export let go; const define = task;\nif (isMain) go = define(() => 'right');\nconst other = task(() => 'wrong');",
  'conditional.ts': "export let go;\nif (isMain) go = task(() => 'right');\nconst other = task(() => 'wrong');",
  'conditional-class.ts': 'export const go = task(() => 1);\nif (isMain) portable(class {});',
  'alias.ts': "export const go = task(() => 1);\nif (!isMain) await import('~/helper');",
  'edited.ts': `import { appendFileSync } from 'node:fs';
    export const go = task(() => 1);
    if (isMain) appendFileSync(import.meta.filename, '\\n// changed');`,
  'unknown-to-main.ts': "export const go = task(async () => (await import('./hidden.ts')).hidden);",
  'stack.ts': `enum Color { Red }
interface Unused { a: number }

export const go = task(async (): Promise<Color> => {
  throw new Error('here');
});`,
  'still-works.ts': "export const go = task(() => 'fine');",
};

describe('a mistake in a module', () => {
  let folder = '';
  let seen = {};

  beforeAll(async () => {
    folder = project({
      ...Object.fromEntries(Object.entries(CASES).map(([name, text]) => [name, HEAD + text])),
      'hidden.ts': `${HEAD}export const hidden = task(() => 1);\nif (isMain) console.log('ran as the program');`,
      'main.ts': `
        const seen = {};
        for (const name of ${JSON.stringify(Object.keys(CASES))}) {
          try {
            seen[name] = { result: await (await import('./' + name)).go() };
          } catch ({ message, stack, cause }) {
            seen[name] = { message, stack, cause: String(cause) };
          }
        }
        console.log(JSON.stringify(seen));`,
    });
    seen = await runForJson(join(folder, 'main.ts'), '1x1');
  });

  test.each(['nested-task.ts', 'nested-on-worker.ts', 'nested-portable.ts'])('%s is sent to the top level', (name) => {
    expect(seen[name].message).toContain(`inside a function, at ${join(folder, name)}:3:`);
    expect(seen[name].message).toContain('Move it to the top level');
  });

  test('a body must be a function', () => {
    expect(seen['not-a-function.ts'].message).toContain('task needs a function');
  });

  test.each(Object.keys(CASES).filter((name) => name.startsWith('unguarded')))('%s is told of isMain', (name) => {
    expect(seen[name].message).toContain(`A task was started while a worker was loading ${join(folder, name)}`);
    expect(seen[name].message).toContain('if (isMain)');
  });

  test.each(['alloc', 'mutex'])('%s at the top level is refused, since no two workers would share it', (name) => {
    expect(seen[`shares-${name}.ts`].message).toContain(`${name}() was called while a worker was loading`);
  });

  test('a module that throws on a worker rejects the root with the cause', () => {
    expect(seen['throws.ts'].message).toContain(`could not load ${join(folder, 'throws.ts')}: no database`);
    expect(seen['throws.ts'].cause).toBe('RangeError: no database');
  });

  test.each(['only-on-main.ts', 'shifted.ts', 'conditional.ts'])('%s never runs another task', (name) => {
    expect(seen[name].message).toContain(`${join(folder, name)}:3`);
    expect(seen[name].message).toMatch(/Call task\(\) unconditionally|is inside a condition/);
  });

  test('a class that only some threads make portable is refused', () => {
    expect(seen['conditional-class.ts'].message).toContain('is inside a condition');
  });

  test('an import that only a build tool can resolve is told what works', () => {
    expect(seen['alias.ts'].message).toContain('Workers import files with no bundler');
  });

  test('a file that changed since the program loaded it is refused', () => {
    expect(seen['edited.ts'].message).toContain(`${join(folder, 'edited.ts')} differs`);
  });

  test('the main thread imports no module to decode a value', () => {
    expect(seen['unknown-to-main.ts'].message).toContain(`${join(folder, 'hidden.ts')}, but has not imported`);
  });

  test('a stack shows the line of the TypeScript file', () => {
    expect(seen['stack.ts'].stack.split('\n')[1]).toContain(`${join(folder, 'stack.ts')}:6:`);
  });

  test('leaves the other modules working', () => {
    expect(seen['still-works.ts']).toEqual({ result: 'fine' });
  });
});

test('a program with no guard fails once, saying what to add', async () => {
  const folder = project({ 'main.ts': `${HEAD}const one = task(() => 1);\nconsole.log(await one());` });
  const { code, stdout, stderr } = await untied(['run', '-w', '2', join(folder, 'main.ts')]);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toContain('Put the program under "if (isMain) { ... }"');
});

test('tasks start other tasks while their worker is loading a module', async () => {
  const folder = project({
    'gate.ts': 'export const entered = withResolve();\nexport const opened = withResolve();'.concat(
      '\nfunction withResolve() { const gate = {}; gate.promise = new Promise((r) => { gate.resolve = r; }); return gate; }',
    ),
    'slow.ts': `${HEAD}import { entered, opened } from './gate.ts';
      export const slow = task(() => 'slow');
      if (!isMain) {
        entered.resolve();
        await opened.promise;
      }`,
    'quick.ts': `${HEAD}import { entered, opened } from './gate.ts';
      const define = task;
      const leaf = task((n) => n);
      const native = define(async () => {
        await entered.promise;
        return leaf(3);
      });
      export const quick = task(async () => {
        const late = native();
        await entered.promise;
        const results = [...(await Promise.all([1, 2].map((n) => leaf(n)))), await late];
        opened.resolve();
        return results;
      });`,
    'main.ts': `import { quick } from './quick.ts';
      import { slow } from './slow.ts';
      console.log(JSON.stringify(await Promise.all([quick(), slow()])));`,
  });
  expect(await runForJson(join(folder, 'main.ts'), '1x1')).toEqual([[1, 2, 3], 'slow']);
});

test.each([
  ['a syntax error', '// é😀\nconst a: number = 1;\nconst = 2;'],
  ['a string in a legacy code page', Buffer.from("/* é\n*/\nconsole.log('café');", 'latin1')],
])('%s is reported with its file and line', async (_fault, text) => {
  const folder = project({ 'main.ts': text });
  const { code, stderr } = await untied(['run', join(folder, 'main.ts')]);
  expect(code).toBe(1);
  expect(stderr).toContain(`${join(folder, 'main.ts')}:3`);
});

test.each([
  ['-e', `"$0" --input-type=module -e "$1"`],
  ['standard input', `echo "$1" | "$0" --input-type=module`],
  ['the REPL', `echo "require('untied').task(() => 1)" | "$0" -i`],
])('a task defined in %s is sent to a file', async (_place, line) => {
  const { stdout, stderr } = await runCommand('sh', ['-c', line, process.execPath, `${HEAD}task(() => 1);`]);
  expect(stdout + stderr).toContain('which is not a file that workers can import');
});
