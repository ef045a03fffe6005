import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { byteSize } from '../../src/cli/flag-values.ts';
import { temporaryProjects } from '../modules/project.ts';
import { projectRoot, untied } from '../support/run.ts';

const cwd = temporaryProjects()({
  'show.ts': `import { topology } from 'untied';
    console.log(JSON.stringify({ argv: process.argv, topology: topology() }));`,
  'exit-code.mjs': 'process.exitCode = 7;',
  'exit.ts': `import { isMain, task } from 'untied';
    const code = task(() => 9);
    if (isMain) process.exit(await code());`,
  'throws.ts': 'type Unused = 1;\n\nthrow new Error("from the program");',
  'folder/file.ts': '',
  'app.TS': '',
  'no-tasks.ts': 'console.log("ran");',
  'broken.ts': "import { task } from 'untied';\nconst = 1;",
  'tasks.ts': `import { task } from 'untied';
    const free = task(async (n: number) => n);
    const pinned = task(async (n: number) => n, { tied: true });
    const native = task(async (text: string) => eval(text));
    console.log('ran');`,
});
const cli = (line) => untied(line.split(' ').filter(Boolean), { cwd });

test('--version prints the version of the package', async () => {
  const { version } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  expect(await cli('--version')).toMatchObject({ code: 0, stdout: `${version}\n` });
});

test('--help names every flag that the reference does', async () => {
  const { code, stdout } = await cli('--help');
  const flagsIn = (text) => new Set(text.match(/(?<![\w-])--[a-z][a-z-]+/g));
  const reference = readFileSync(join(projectRoot, 'docs/api.md'), 'utf8')
    .split('\n## Command line')[1]
    .split('\n## ')[0];
  expect(code).toBe(0);
  expect(flagsIn(stdout)).toEqual(flagsIn(reference));
});

test('a command has help of its own', async () => {
  expect((await cli('run --help')).stdout).toMatch(/^untied run \[flags\] FILE \[args\]/);
});

test.each([
  ['', 'Give a command'],
  ['fly', 'fly is not a command'],
  ['show.ts', 'untied run show.ts'],
  ['run', 'Name a file'],
  ['run missing.ts', `There is no file ${join(cwd, 'missing.ts')}`],
  ['run app.TS', 'Give it the extension .ts'],
  ['run folder', 'is a folder'],
  ['run --fast show.ts', '--fast is not a flag'],
  ['run -n', '-n needs a whole number from 1 up.'],
  ['run -n show.ts', 'but got "show.ts"'],
  ['run -w 0 show.ts', '-w needs a whole number from 1 up'],
  ['run -w 100000 show.ts', 'workers'],
  ['run --cache lots show.ts', 'a size such as 64MiB'],
  ['run --transport udp show.ts', 'tcp or mpi'],
  ['run --rank 1 show.ts', '--size'],
  ['explain tasks.ts show.ts', 'one file only'],
  ['explain broken.ts', 'broken.ts:2'],
])('"untied %s" gets a plain message', async (line, message) => {
  const { code, stdout, stderr } = await cli(line);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(/^untied: /);
  expect(stderr).toContain(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('flags end at the file, and the program sees its arguments as under node', async () => {
  const { stdout } = await cli('run -w3 --nodes=1 show.ts -w 5 --help -- x');
  expect(JSON.parse(stdout)).toEqual({
    argv: [process.execPath, join(cwd, 'show.ts'), '-w', '5', '--help', '--', 'x'],
    topology: { nodes: 1, workers: 3 },
  });
});

test.each([
  ['exit-code.mjs', 7],
  ['exit.ts', 9],
])("the exit code of %s is the program's", async (file, code) => {
  expect(await cli(`run -w 1 ${file}`)).toMatchObject({ code, stderr: '' });
});

test("the program's error is reported at its line in TypeScript", async () => {
  const { code, stderr } = await cli('run throws.ts');
  expect(code).toBe(1);
  expect(stderr).toContain(`${join(cwd, 'throws.ts')}:3:`);
});

test('explain says how each task runs, without running the file', async () => {
  const { code, stdout } = await cli('explain tasks.ts');
  expect(code).toBe(0);
  expect(stdout).toMatch(/tasks\.ts:2:\d+ +free\b.*untied/);
  expect(stdout).toMatch(/tasks\.ts:3:\d+ +pinned\b.* tied/);
  expect(stdout).toMatch(/tasks\.ts:4:\d+ +native\b.*native.*\s.*eval/);
  expect(stdout).not.toMatch(/^ran$/m);
});

test('explain says when a file has no task', async () => {
  expect((await cli('explain no-tasks.ts')).stdout).toContain('no-tasks.ts defines no task');
});

test('sizes take binary and decimal units', () => {
  const sizes = ['4096', '64MiB', '64m', '64MB', '1.5 GiB', '10B', '0', '-1', '1,5G', 'MiB'].map(byteSize.parse);
  expect(sizes.slice(0, 6)).toEqual([4096, 2 ** 26, 2 ** 26, 64e6, 1.5 * 2 ** 30, 10]);
  expect(sizes.slice(6)).toEqual([undefined, undefined, undefined, undefined]);
});
