import { expect, test } from 'vitest';
import { freePort } from '../cluster/nodes.ts';
import { untied } from '../support/run.ts';
import { temporaryProjects } from './project.ts';

const project = temporaryProjects();

const FILES = {
  'src/main.ts': `import { spawnAt } from 'untied';
    import { where } from '../lib/tasks.ts';
    const { late } = await import(['.', 'late.ts'].join('/'));
    console.log(await spawnAt(1, where), await spawnAt(1, late));`,
  'src/late.ts': "import { task } from 'untied';\nexport const late = task(() => 'late');",
  'lib/tasks.ts': `import { here, task } from 'untied';
    import { word } from './helper.ts';
    export const where = task(() => word + here().node);`,
  'lib/helper.ts': "export const word = 'node ';\n",
};

/** Starts two nodes by hand on loopback, each in its own copy of the project. Node 1's copy has the changes. */
async function runWith(changes) {
  const flags = ['-w', '1', '--size', '2', '--coordinator', `127.0.0.1:${await freePort()}`];
  const start = (files, rank) =>
    untied(['run', ...flags, '--rank', `${rank}`, 'src/main.ts'], {
      cwd: project(files),
      env: { UNTIED_TOKEN: 'x'.repeat(32) },
    });
  return Promise.all([FILES, { ...FILES, ...changes }].map(start));
}

test('nodes may have the project at different paths, with different line ends', async () => {
  const [first, second] = await runWith({ 'src/late.ts': FILES['src/late.ts'].replace('\n', '\r\n') });
  expect(first).toMatchObject({ code: 0, stdout: 'node 1 late\n' });
  expect(second).toMatchObject({ code: 0, stdout: '' });
});

test.each([
  ['a helper', 'lib/helper.ts', "export const word = 'other ';\n"],
  ['a task module imported by a computed name', 'src/late.ts', FILES['src/late.ts'].replace("'late'", "'other'")],
])('a node where %s differs is refused, naming the file', async (_what, name, text) => {
  const [first] = await runWith({ [name]: text });
  expect(first).toMatchObject({ code: 1, stdout: '' });
  expect(first.stderr).toContain(`${name} differs`);
});
