import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { localEnvironment, localMembership } from '../../dist/cluster/membership.js';
import { type Figure, type Row, UNITS } from './rows.ts';

export interface Communication {
  readonly rows: Row[];
  /** The transports that were skipped, and why. */
  readonly notes: string[];
}

const LAUNCH_LIMIT_MS = 60_000;
const NODE = [process.execPath, '--import', 'untied/register', fileURLToPath(new URL('node.ts', import.meta.url))];
const MPIRUN: Record<string, string[]> = {
  MPICH: ['mpirun.mpich'],
  'Open MPI': ['mpirun.openmpi', '--allow-run-as-root', '--oversubscribe', '--bind-to', 'none'],
};
export const TRANSPORTS = ['TCP', ...Object.keys(MPIRUN)];

/** Measures the communication layer alone, between two processes on this machine. */
export async function measureCommunication(transports: readonly string[] = TRANSPORTS): Promise<Communication> {
  const rows: Row[] = [];
  const notes: string[] = [];
  for (const transport of transports) {
    const mpirun = MPIRUN[transport];
    if (mpirun !== undefined && spawnSync(mpirun[0], ['--version']).status !== 0) {
      notes.push(`${transport} was skipped: there is no ${mpirun[0]}.`);
      continue;
    }
    for (const layer of ['bare', 'post']) {
      for (const mode of ['batched', 'unbatched']) {
        const node = [...NODE, layer, mode];
        const output = await (mpirun === undefined ? runOverTcp(node) : run([...mpirun, '-n', '2', ...node]));
        const figures: Figure[] = JSON.parse(output.trimEnd().split('\n').at(-1) as string);
        rows.push(...figures.map((figure) => ({ transport, ...figure, unit: UNITS[figure.measure] })));
      }
    }
  }
  return { rows, notes };
}

async function runOverTcp(command: string[]): Promise<string> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  const membership = localMembership(2);
  const [output] = await Promise.all([0, 1].map((node) => run(command, localEnvironment(membership, port, node))));
  return output;
}

async function run([file, ...args]: string[], variables: Record<string, string> = {}): Promise<string> {
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  const env = { ...process.env, ...variables };
  return (await promisify(execFile)(file, args, { cwd, env, timeout: LAUNCH_LIMIT_MS })).stdout;
}
