// @module-tag long
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryProjects } from '../modules/project.ts';
import { cli, runCommand } from '../support/run.ts';
import { mpirun, skipAloud, start } from './nodes.ts';

const project = temporaryProjects();
const fib = (...flags) => [process.execPath, cli, 'run', '-w', '1', ...flags, 'examples/fib.ts', '--n', '10'];

test('a rank that never starts MPI ends the job at the time limit', async (context) => {
  const command = [...mpirun(context, 'MPICH', 1), ...fib('--join-timeout', '2'), ':', '-n', '1'];
  const { code, output } = await start(context, [...command, process.execPath, cli, 'run', 'missing.ts']).exit;
  expect(output).toContain('not every rank started MPI within 2 s');
  expect(code).toBeGreaterThan(0);
});

test.for([1, 3])('where the launcher does not tell that the size is %i, MPI does', async (ranks, context) => {
  const program = join(
    project({ 'a.mjs': "import { topology } from 'untied';\nconsole.log(topology().nodes);" }),
    'a.mjs',
  );
  const command = [...mpirun(context, 'MPICH', ranks), '-pmi-port', process.execPath, cli, 'run', program];
  expect(await start(context, command).exit).toEqual({ code: 0, output: `${ranks}\n` });
});

/** A folder with a library that can only say what it is. */
function mockLibrary({ skip }, version, standardAbi) {
  const source = `#include <stdio.h>
#include <stdlib.h>
int MPI_Get_library_version(char *text, int *length) {
  *length = sprintf(text, "${version} %s", getenv("FI_MR_CACHE_MONITOR"));
  return 0;
}
int MPI_Abi_get_version(int *major, int *minor) { *major = *minor = ${standardAbi}; return 0; }`;
  const folder = project({ 'mpi.c': source });
  spawnSync('gcc', ['-shared', '-fPIC', '-o', 'libmpi.so.12', 'mpi.c'], { cwd: folder });
  if (!existsSync(join(folder, 'libmpi.so.12'))) skipAloud(skip, 'gcc is not installed');
  return folder;
}

const loadWith = (env) => {
  const script = `import { loadMpi } from './dist/net/transports/mpi/library.js';
    try { console.log(loadMpi(['mpich'], process.env.WANTED).path); } catch ({ message }) { console.log(message); }`;
  return runCommand(process.execPath, ['--input-type=module', '-e', script], { env }).then(({ stdout }) =>
    stdout.trim(),
  );
};

test("a library on LD_LIBRARY_PATH wins over the system's, and one that is refused gives way", async (context) => {
  const [refused, module] = [mockLibrary(context, 'Other', -1), mockLibrary(context, 'CRAY MPICH', -1)];
  expect(await loadWith({ LD_LIBRARY_PATH: `${refused}:${module}` })).toBe(join(module, 'libmpi.so.12'));
});

test.for([
  ['MPICH Version: 5.0', 1, "it has MPI 5's standard ABI"],
  ['Other MPI', -1, 'it is "Other MPI disabled", whose handles untied does not know'],
])(
  '%s with ABI version %i is refused, and libfabric is told to hook nothing',
  async ([version, abi, reason], context) => {
    expect(await loadWith({ WANTED: join(mockLibrary(context, version, abi), 'libmpi.so.12') })).toContain(reason);
  },
);
