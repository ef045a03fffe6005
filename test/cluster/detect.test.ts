import { describe, expect, test } from 'vitest';
import {
  claimLaunch,
  detectLaunch,
  localEnvironment,
  localMembership,
  unsizedLaunch,
} from '../../src/cluster/membership.ts';
import { cli, runCommand } from '../support/run.ts';
import { SECRET } from './nodes.ts';

const OPEN_MPI = { OMPI_COMM_WORLD_RANK: '2', OMPI_COMM_WORLD_SIZE: '4', OMPI_COMM_WORLD_LOCAL_SIZE: '1' };
const MPICH = { PMI_RANK: '1', PMI_SIZE: '3', MPI_LOCALNRANKS: '1' };
const BATCH_SCRIPT = { SLURM_JOB_ID: '7', SLURM_PROCID: '0', SLURM_NTASKS: '8', SLURM_NODEID: '0' };
const SRUN = { ...BATCH_SCRIPT, SLURM_PROCID: '5', SLURM_STEP_ID: '0', SLURM_STEP_NUM_TASKS: '8' };
const MEETING = { UNTIED_COORDINATOR: 'node0:7400', UNTIED_TOKEN: SECRET };

describe('a launch', () => {
  test.each([
    ['Open MPI', {}, OPEN_MPI, { node: 2, nodes: 4, launcher: 'openmpi', transport: 'mpi' }],
    ['MPICH', {}, MPICH, { node: 1, nodes: 3, launcher: 'mpich', transport: 'mpi' }],
    ['mpirun inside a Slurm job', {}, { ...SRUN, ...MPICH }, { node: 1, nodes: 3, launcher: 'mpich' }],
    ['mpirun told to use TCP', { transport: 'tcp' }, { ...MPICH, ...MEETING }, { node: 1, transport: 'tcp' }],
    ['PALS', { size: 3 }, { PALS_RANKID: '2' }, { node: 2, nodes: 3, launcher: 'pals', transport: 'mpi' }],
    ['srun', {}, { ...SRUN, ...MEETING }, { node: 5, nodes: 8, launcher: 'slurm', transport: 'tcp' }],
    ['srun with PMI', {}, { ...SRUN, ...MEETING, PMI_RANK: '5', PMI_SIZE: '8' }, { launcher: 'slurm' }],
    ['srun told to use MPI', { transport: 'mpi' }, SRUN, { node: 5, transport: 'mpi' }],
    ['an indexed Job', { size: 4 }, { JOB_COMPLETION_INDEX: '3', ...MEETING }, { node: 3, nodes: 4, secret: SECRET }],
    ['hand', { rank: 1, size: 2, coordinator: '[::1]:80' }, {}, { coordinator: { host: '::1', port: 80 } }],
    ['hand inside srun', { rank: 0, size: 2 }, { ...SRUN, ...MEETING }, { node: 0, nodes: 2, launcher: undefined }],
  ])('by %s is recognised', (_name, flags, env, expected) => {
    expect(detectLaunch(flags, env)).toMatchObject(expected);
  });

  test.each([
    ['a plain shell', { UNTIED_TOKEN: SECRET }],
    ['a Slurm batch script', BATCH_SCRIPT],
    ['a batch script that has set up its later steps', { ...BATCH_SCRIPT, ...MEETING }],
    ['the shell of salloc', { ...SRUN, SLURM_STEP_ID: '4294967290' }],
    ['a shell under srun', { ...SRUN, SLURM_PROCID: '0', SLURM_STEP_NUM_TASKS: '1' }],
    ['an indexed Job of independent pods', { JOB_COMPLETION_INDEX: '3' }],
  ])('is not seen in %s', (_name, env) => {
    expect(detectLaunch({}, env)).toBeUndefined();
  });

  test('is not seen by a program that a node starts, unless that has its own launcher', () => {
    const env = { ...MPICH, ...MEETING };
    claimLaunch(env);
    expect(detectLaunch({}, env)).toBeUndefined();
    expect(JSON.stringify(env)).not.toContain(SECRET);
    expect(detectLaunch({}, { ...env, ...OPEN_MPI })).toMatchObject({ launcher: 'openmpi' });
  });

  test('that tells only the rank leaves the size to MPI', () => {
    expect(unsizedLaunch({}, { PALS_RANKID: '2', PMI_RANK: '2' })).toMatchObject({ node: 2, launcher: 'pals' });
    for (const env of [MPICH, {}, { JOB_COMPLETION_INDEX: '3' }]) expect(unsizedLaunch({}, env)).toBeUndefined();
  });

  test.runIf(process.platform === 'linux')(
    'is not seen in the shell of srun --pty, but by an srun in that shell',
    async () => {
      const env = { ...SRUN, SLURM_PROCID: '0', SLURM_PTY_PORT: '4000', NODE: process.execPath, CLI: cli };
      const command = '"$NODE" "$CLI" run -w 1 examples/fib.ts --n 5 </dev/null';
      expect((await runCommand('script', ['-qec', command, '/dev/null'], { env })).stdout).toContain('verified');
      const nested = await runCommand('setsid', ['--wait', 'sh', '-c', command], { env });
      expect(nested.stderr).toContain('The 8 nodes need a place to meet');
    },
  );

  test('counts the tasks that Slurm put on this machine', () => {
    const layout = { ...SRUN, ...MEETING, SLURM_STEP_TASKS_PER_NODE: '1(x2),6000' };
    expect(detectLaunch({}, { ...layout, SLURM_NODEID: '1' }).localNodes).toBe(1);
    expect(detectLaunch({}, { ...layout, SLURM_NODEID: '2' }).localNodes).toBeGreaterThan(1);
  });

  test('of local nodes has a fresh secret, which the others get from their environment', () => {
    const first = localMembership(3);
    const coordinator = { host: '127.0.0.1', port: 999 };
    expect(detectLaunch({}, localEnvironment(first, 999, 2))).toEqual({ ...first, node: 2, coordinator });
    expect(first.secret).toMatch(/^[0-9a-f]{64}$/);
    expect(localMembership(3).secret).not.toBe(first.secret);
  });
});

const pair = { rank: 0, size: 2 };

test.each([
  [{ rank: 0 }, {}, /Give --size/],
  [{}, { MPI_LOCALNRANKS: '2', PMI_PORT: 'node0:1', PMI_ID: '1' }, /Give --size/],
  [{ size: 2 }, {}, /Give --rank/],
  [{ coordinator: 'localhost:1' }, {}, /Give --rank/],
  [{ rank: 2, size: 2 }, {}, /Rank 2 does not fit a job of size 2/],
  [{}, { UNTIED_RANK: 'one' }, /UNTIED_RANK must be a whole number/],
  [{}, SRUN, /8 nodes need a place to meet.*--coordinator HOST:PORT/],
  [{ ...pair, coordinator: 'node0' }, {}, /--coordinator must be HOST:PORT/],
  [pair, { UNTIED_COORDINATOR: 'node0:70000' }, /UNTIED_COORDINATOR must be HOST:PORT/],
  [{ ...pair, coordinator: 'node0:1' }, {}, /needs a secret.*UNTIED_TOKEN/],
  [{ ...pair, coordinator: 'node0:1' }, { UNTIED_TOKEN: 'short' }, /at least 16 characters/],
  [{ ...pair, coordinator: '127.0.0.1.example:1' }, {}, /needs a secret/],
  [{ ...pair, coordinator: 'localhost:1', listen: '0.0.0.0' }, {}, /address at which other machines reach node 0/],
  [{ ...pair, coordinator: '0.0.0.0:1' }, MEETING, /address at which other machines reach node 0/],
  [{ ...pair, listen: 'node0:7400' }, MEETING, /--listen takes an address with no port/],
  [{ ...pair, joinTimeout: 0 }, MEETING, /--join-timeout must be/],
  [{ transport: 'mpi' }, {}, /mpirun -n 4.*apt-get install mpich/],
  [{ transport: 'udp' }, {}, /must be tcp or mpi/],
])('the flags %j with %j get an error that says what to do', (flags, env, message) => {
  expect(() => detectLaunch(flags, env)).toThrow(message);
});
