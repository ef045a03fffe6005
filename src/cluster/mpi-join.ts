import { fstatSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { ownUrl } from '../modules/own-files.ts';
import { DEFAULT_SIZES } from '../net/transports/envelopes.ts';
import type { Link } from '../net/transports/link.ts';
import { Mesh } from '../net/transports/mesh.ts';
import { ABIS, type Family } from '../net/transports/mpi/abi.ts';
import { MpiCarrier } from '../net/transports/mpi/carrier.ts';
import { loadMpi, type MpiLibrary } from '../net/transports/mpi/library.ts';
import { World } from '../net/transports/mpi/world.ts';
import { Attempt } from './attempt.ts';
import type { Connection, ConnectOptions } from './connection.ts';
import type { Membership } from './detect.ts';
import { askToJoin, findDifference, type Greeting, greetingOf, hear, nameNodes, refuse, tell } from './greeting.ts';
import type { Deadline } from './mpi-deadline.ts';

/** The launcher vouches for the ranks, so there is no secret to prove. Their code is compared as over TCP. */
export async function joinOverMpi<Welcome>(
  membership: Membership,
  options: ConnectOptions<Welcome>,
): Promise<Connection<Welcome>> {
  const { node, nodes, joinSeconds } = membership;
  const { sizes = DEFAULT_SIZES } = options;
  const library = libraryFor(membership);
  const carrier = withinJoinTime(membership, () => new MpiCarrier(library, sizes));
  const { world, links } = carrier;
  const attempt = new Attempt(options.signal);
  try {
    if (world.rank !== node || world.size !== nodes) {
      throw new Error(
        `The launcher made this process rank ${node} of ${nodes}, but ${library.path} says ${world.rank} of ${world.size}. ` +
          'Set UNTIED_MPI_LIBRARY to the library that belongs to the launcher, or give srun --mpi.',
      );
    }
    const unheard = new Set(node === 0 ? links.keys() : [0]);
    attempt.limit(joinSeconds, () => `${nameNodes([...unheard])} did not answer within ${joinSeconds} s.`);
    const own = greetingOf(membership, options.code);
    const { welcome } = await attempt.wait(
      node === 0
        ? welcomeAll(links, own, options.welcome as Welcome, unheard)
        : askToJoin<Welcome>(links.get(0) as Link, own),
    );
    const mesh = new Mesh(node, nodes, sizes, carrier);
    for (const [rank, link] of links) mesh.add(rank, link);
    return { transport: mesh, welcome, ended: mesh.ended };
  } catch (error) {
    carrier.stop('bereft');
    throw error;
  } finally {
    attempt.finish();
  }
}

/** It starts MPI, which `joinOverMpi` then finds running. */
export function askSize(membership: Membership): number {
  const library = libraryFor(membership);
  const world = withinJoinTime(membership, () => new World(library));
  // A job of one node never joins, and a launcher takes a rank that has not finalised for one that failed.
  if (world.size === 1) world.finalize();
  return world.size;
}

function libraryFor(membership: Membership): MpiLibrary {
  const library = loadMpi(familiesFor(membership), membership.mpiLibrary);
  if (library.abi === ABIS.mpich) checkLauncherSocket();
  return library;
}

/** MPI's start blocks this thread until every rank has come, and nothing can interrupt it. */
function withinJoinTime<T>({ node, joinSeconds }: Membership, start: () => T): T {
  const hasStarted = new Int32Array(new SharedArrayBuffer(4));
  const message =
    `untied: node ${node} stops: not every rank started MPI within ${joinSeconds} s. ` +
    'See whether one has failed, or raise --join-timeout.\n';
  const workerData: Deadline = { hasStarted, seconds: joinSeconds, message };
  const options = { workerData, execArgv: [], resourceLimits: { codeRangeSizeMb: 16 } };
  new Worker(new URL(ownUrl('cluster/mpi-deadline')), options).unref();
  try {
    return start();
  } finally {
    Atomics.store(hasStarted, 0, 1);
    Atomics.notify(hasStarted, 0);
  }
}

async function welcomeAll<Welcome>(
  links: ReadonlyMap<number, Link>,
  own: Greeting,
  welcome: Welcome,
  unheard: Set<number>,
): Promise<{ welcome: Welcome }> {
  const differences = await Promise.all(
    [...links].map(async ([rank, link]) => {
      const greeting = await hear<Greeting>(link);
      unheard.delete(rank);
      return findDifference(own, greeting);
    }),
  );
  const refusal = differences.find((difference) => difference !== undefined);
  for (const link of links.values()) {
    if (refusal === undefined) tell(link, { welcome });
    else refuse(link, refusal);
  }
  if (refusal !== undefined) throw new Error(refusal);
  return { welcome };
}

/** MPICH talks to its launcher through an inherited socket. Without it, it would write to whatever has that number. */
function checkLauncherSocket(): void {
  const { PMI_FD } = process.env;
  if (PMI_FD === undefined || isSocket(Number(PMI_FD))) return;
  throw new Error(
    "A program between the launcher and untied, such as npx or npm run, has closed MPICH's link to the launcher. " +
      'Start untied directly, as in: mpirun -n 4 node_modules/.bin/untied run app.ts',
  );
}

function isSocket(descriptor: number): boolean {
  try {
    return fstatSync(descriptor).isSocket();
  } catch {
    return false;
  }
}

/** srun can start either family: Open MPI as a rule through PMIx, and MPICH through PMI. */
function familiesFor({ launcher }: Membership): Family[] {
  if (launcher === 'pals') return ['mpich'];
  if (launcher === 'mpich' || launcher === 'openmpi') return [launcher];
  return process.env.PMIX_RANK === undefined ? ['mpich', 'openmpi'] : ['openmpi', 'mpich'];
}
