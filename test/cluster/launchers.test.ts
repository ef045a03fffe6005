// @module-tag long
import { appendFileSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli, projectRoot } from '../support/run.ts';
import { freePort, LOOPBACK_WITH_TLS, MPI_FAMILIES, mpirun, SECRET, start } from './nodes.ts';

const fixtures = join(projectRoot, 'test/cluster/fixtures');
const program = join(fixtures, 'program.js');
const untiedRun = [process.execPath, cli, 'run'];
const bothVisited = [{ event: 'toured', visits: [{ scaled: 0 }, { scaled: 10 }] }];

function copyOfProject({ onTestFinished }) {
  const folder = mkdtempSync(join(tmpdir(), 'untied project '));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const file of ['program.js', 'scale.js']) copyFileSync(join(fixtures, file), join(folder, file));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(projectRoot, join(folder, 'node_modules/untied'));
  return folder;
}

/** Two nodes over TLS, each in its folder. `place` gives the flags and variables that tell a node its rank. */
async function startPair(context, folders, place) {
  const meeting = ['--coordinator', `${LOOPBACK_WITH_TLS}:${await freePort()}`, '--listen', '127.0.0.1', '-w', '1'];
  return folders.map((folder, rank) => {
    const { flags = [], env } = place(String(rank));
    const command = [...untiedRun, ...meeting, ...flags, join(folder, 'program.js')];
    return start(context, command, { UNTIED_TOKEN: SECRET, ...env });
  });
}

const byHand = (rank) => ({ flags: ['--rank', rank, '--size', '2'] });

test.for([
  ['by hand', byHand],
  ['as srun does', (rank) => ({ env: { SLURM_PROCID: rank, SLURM_STEP_ID: '0', SLURM_STEP_NUM_TASKS: '2' } })],
  ['as an indexed Job does', (rank) => ({ flags: ['--size', '2'], env: { JOB_COMPLETION_INDEX: rank } })],
])('a program at two paths runs when started %s, and never sees the secret', async ([, place], context) => {
  const [first, second] = await startPair(context, [copyOfProject(context), copyOfProject(context)], place);
  expect(await first.events('toured')).toEqual(bothVisited);
  expect(await first.exit).toMatchObject({ code: 0 });
  expect(await second.exit).toEqual({ code: 0, output: '' });
});

test('a node with an edited file is refused, naming the file', async (context) => {
  const folders = [copyOfProject(context), copyOfProject(context)];
  appendFileSync(join(folders[1], 'scale.js'), 'export const edited = true;\n');
  for (const node of await startPair(context, folders, byHand)) {
    const { code, output } = await node.exit;
    expect(output).toMatch(/node 1 was refused: its \S*scale.js differs/);
    expect(output).not.toContain(SECRET);
    expect(code).toBe(1);
  }
});

describe.each(MPI_FAMILIES)('under the mpirun of %s', (family) => {
  test('a program runs on all ranks, and its exit code is that of the job', async (context) => {
    const job = start(context, [...mpirun(context, family, 2), ...untiedRun, '-w', '1', program, '3']);
    expect(await job.events('toured')).toEqual(bothVisited);
    expect(await job.exit).toMatchObject({ code: 3 });
  });

  test.skipIf(cpus().length < 2)('workers that are bound to one core get a warning', async (context) => {
    const bound = [...mpirun(context, family, 2), '--bind-to', 'hwthread'];
    const { code, output } = await start(context, [...bound, ...untiedRun, '-w', '2', program]).exit;
    for (const node of [0, 1]) expect(output).toContain(`node ${node} has 2 workers, but the launcher bound it to one`);
    expect(code).toBe(0);
  });
});
