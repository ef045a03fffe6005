import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLASSES, makeMatrix } from '../../examples/kernels/cg.ts';
import { mpirun, typescript, untiedRun } from '../harness/commands.ts';
import { BUILD, buildPeer, type Peer } from '../harness/peers.ts';
import type { Contender } from '../harness/race.ts';

const PROGRAM = 'bench/programs/untied.ts';

export const SERIAL: Contender = { name: 'plain JavaScript', command: typescript('serial'), isSerial: true };
export const BY_HAND: Contender = { name: 'two threads by hand', command: typescript('by-hand') };
export const BY_MESSAGES: Contender = { name: 'two processes by hand', command: typescript('by-messages') };
export const ONE_WORKER: Contender = { name: 'untied, 1 worker', command: untiedRun('-w 1', PROGRAM), isSerial: true };
export const TWO_WORKERS: Contender = { name: 'untied, 2 workers', command: untiedRun('-w 2', PROGRAM) };
export const TWO_NODES: Contender = { name: 'untied, 2 nodes over TCP', command: untiedRun('-n 2 -w 1', PROGRAM) };
export const OVER_MPI = 'untied, 2 nodes over MPI';
export const POOLS = ['piscina', 'tinypool'];

export function traced({ name, command }: Contender): Contender {
  mkdirSync(BUILD, { recursive: true });
  return { name: `${name}, traced`, command: command.toSpliced(-1, 0, '--trace', join(BUILD, `${name}.json`)) };
}

export function pools(variants?: number[]): Contender[] {
  return POOLS.map((name) => ({ name, command: typescript('pool', name), variants }));
}

export function nativePeers(notes: Set<string>): Contender[] {
  return (['Rayon', 'oneTBB', 'OpenMP tasks'] satisfies Peer[]).flatMap((name) => {
    const program = buildPeer(name, notes);
    return program === undefined ? [] : [{ name, command: [program], isNative: true }];
  });
}

export function overMpi(notes: Set<string>): Contender[] {
  const launcher = mpirun();
  if (launcher === undefined) notes.add('MPI was skipped: it needs mpich.');
  return launcher === undefined ? [] : [{ name: OVER_MPI, command: [...launcher, ...untiedRun('-w 1', PROGRAM)] }];
}

/** Two nodes over each transport, and their floor. */
export function onTwoNodes(notes: Set<string>): Contender[] {
  return [BY_MESSAGES, TWO_NODES, ...overMpi(notes)];
}

export function cgInC(notes: Set<string>): Contender[] {
  const [launcher, program] = [mpirun(), buildPeer('C with MPI', notes)];
  if (launcher === undefined || program === undefined) return [];
  return [{ name: 'C with MPI', command: [...launcher, program, saveMatrix()], isNative: true }];
}

export function saveMatrix(): string {
  const { starts, columns, values } = makeMatrix(CLASSES.A);
  const file = join(BUILD, 'cg-matrix');
  const parts = [starts, columns, values].map((part) => Buffer.from(part.buffer, part.byteOffset, part.byteLength));
  writeFileSync(file, Buffer.concat(parts));
  return file;
}
