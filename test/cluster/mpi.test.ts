import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  ABIS,
  ERROR_STRING_BYTES,
  HANDLE_BYTES,
  STATUS_INTS,
  Tag,
  THREAD_SERIALIZED,
} from '../../src/net/transports/mpi/abi.ts';
import { MPI_FAMILIES, mpirun, nodeProgram, skipAloud, start, startWithMpi } from './nodes.ts';

/** A C program that compiles and succeeds only if the header agrees with what untied assumes. */
function headerCheck(abi) {
  const handle = (value) => (typeof value === 'string' ? `(void *)&${value}` : value);
  const types = ['MPI_Comm', 'MPI_Datatype', 'MPI_Errhandler', 'MPI_Request', 'MPI_Message'];
  const facts = [
    `MPI_COMM_WORLD == ${handle(abi.world)}`,
    `MPI_BYTE == ${handle(abi.byte)}`,
    `MPI_ERRORS_RETURN == ${handle(abi.errorsReturn)}`,
    `MPI_ANY_SOURCE == ${abi.anySource}`,
    'MPI_SUCCESS == 0',
    `MPI_THREAD_SERIALIZED == ${THREAD_SERIALIZED}`,
    `MPI_MAX_ERROR_STRING <= ${ERROR_STRING_BYTES}`,
    `MPI_ANY_TAG == ${Tag.any}`,
    `offsetof(MPI_Status, MPI_TAG) == ${abi.tagField} * sizeof(int)`,
    `offsetof(MPI_Status, MPI_SOURCE) == ${abi.sourceField} * sizeof(int)`,
    `sizeof(MPI_Status) <= ${STATUS_INTS} * sizeof(int)`,
    ...types.map((type) => `sizeof(${type}) == sizeof(${abi.handleType}) && sizeof(${type}) <= ${HANDLE_BYTES}`),
  ];
  const includes = ['assert', 'stddef', 'mpi'].map((name) => `#include <${name}.h>\n`).join('');
  return `${includes}int main(void) {\n${facts.map((fact) => `  assert(${fact});\n`).join('')}}\n`;
}

test.for(Object.keys(ABIS))('the handles and the status of %s are those of its header', (family, context) => {
  const folder = mkdtempSync(join(tmpdir(), 'untied-mpi-'));
  context.onTestFinished(() => rmSync(folder, { recursive: true }));
  const run = (command, ...args) => spawnSync(command, args, { cwd: folder, encoding: 'utf8' });
  writeFileSync(join(folder, 'empty.c'), '#include <mpi.h>\n');
  if (run(`mpicc.${family}`, '-E', 'empty.c').status !== 0)
    skipAloud(context.skip, `the header of ${family} is missing`);
  writeFileSync(join(folder, 'check.c'), headerCheck(ABIS[family]));
  expect(run(`mpicc.${family}`, 'check.c', '-o', 'check')).toMatchObject({ status: 0, stderr: '' });
  expect(run('./check')).toMatchObject({ status: 0, stderr: '' });
});

test('a missing library gets an error that says what to install', async (context) => {
  const env = { PMI_RANK: '0', PMI_SIZE: '2', UNTIED_MPI_LIBRARY: 'libabsent.so' };
  const [{ message }] = await start(context, [process.execPath, nodeProgram, 'greet'], env).events('refused');
  expect(message).toMatch(/library of MPICH \(.*libabsent.so.*apt-get install mpich|npm install koffi/);
});

test('a wrapper that closes the socket to the launcher of MPICH, as npx does, gets an error', async (context) => {
  const wrapper = `child_process.spawnSync(process.execPath, [process.argv[1], 'greet'], { stdio: 'inherit' })`;
  const job = start(context, [...mpirun(context, 'MPICH', 2), process.execPath, '-e', wrapper, nodeProgram]);
  for (const { message } of await job.events('refused', 2))
    expect(message).toMatch(/such as npx.*Start untied directly/);
});

describe.each(MPI_FAMILIES)('under %s', (family) => {
  test('--transport tcp needs no more flags on one machine', async (context) => {
    const job = startWithMpi(context, family, 3, 'greet', { flags: { transport: 'tcp' } });
    expect(await job.events('welcome', 3)).toMatchObject(new Array(3).fill({ transport: 'tcp', welcome: { from: 0 } }));
    expect(await job.exit).toMatchObject({ code: 0 });
  });

  test('differing code ends the job, naming the file', async (context) => {
    const { code, output } = await startWithMpi(context, family, 2, 'greet', { codeOfNode1: 'other' }).exit;
    expect(output).toContain('node 1 was refused: its lib/tasks.ts differs');
    expect(code).toBeGreaterThan(0);
  });
});
