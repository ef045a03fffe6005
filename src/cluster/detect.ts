import { nodesSharingCores } from './binding.ts';
import { type Endpoint, formatEndpoint, isLoopback, isWildcard, parseEndpoint } from './endpoint.ts';
import {
  type Environment,
  findLaunch,
  isInSlurmTerminal,
  type Launch,
  type LauncherName,
  wholeNumber,
} from './launchers.ts';

export interface ClusterFlags {
  transport?: 'tcp' | 'mpi';
  rank?: number;
  size?: number;
  /** HOST:PORT of node 0. */
  coordinator?: string;
  /** The address on which this node listens. */
  listen?: string;
  /** Seconds that the nodes wait for each other. */
  joinTimeout?: number;
}

/** This process's place in a job. Plain data. It holds the secret, so it must never be logged. */
export interface Membership {
  readonly node: number;
  readonly nodes: number;
  /** Nodes that share this one's cores, itself included. */
  readonly localNodes: number;
  readonly launcher: LauncherName | undefined;
  readonly transport: 'tcp' | 'mpi';
  /** Without one, nodes that mpirun started on one machine learn through MPI where to meet over TCP. */
  readonly coordinator: Endpoint | undefined;
  readonly listen: string | undefined;
  readonly secret: string;
  readonly joinSeconds: number;
  /** The MPI library to load in place of the one that fits the launcher. */
  readonly mpiLibrary: string | undefined;
}

export type TcpMembership = Membership & { readonly coordinator: Endpoint };

const DEFAULT_JOIN_SECONDS = 60;
const MAX_JOIN_SECONDS = 7 * 24 * 3600;
/** Whoever records a TLS handshake can try secrets against it at leisure. */
const MIN_SECRET_LENGTH = 16;
const TOKEN_BYTES = 32;
/** Holds the launch that a process above this one has taken as its own. */
const CLAIMED = 'UNTIED_CLAIMED_LAUNCH';

/** Says which node of which job this process is, or undefined if it was started on its own. */
export function detectLaunch(flags: ClusterFlags, env: Environment): Membership | undefined {
  const givenRank = flags.rank ?? wholeNumber(env, 'UNTIED_RANK');
  const launch = ownLaunch(flags, env);
  const node = givenRank ?? launch?.rank;
  const nodes = flags.size ?? wholeNumber(env, 'UNTIED_SIZE') ?? launch?.size;
  const coordinatorText = flags.coordinator ?? (env.UNTIED_COORDINATOR || undefined);
  const transport = chooseTransport(flags, launch);

  const asksForCluster = [givenRank, flags.size, flags.coordinator, flags.listen].some((given) => given !== undefined);
  // One task under srun is as a rule an interactive shell, in which -n should work as anywhere.
  const isPlain = coordinatorText === undefined && flags.transport === undefined;
  const isSlurmShell = launch?.launcher === 'slurm' && (nodes === 1 || (isPlain && isInSlurmTerminal(env)));
  const isLonePod = launch?.launcher === 'kubernetes' && nodes === undefined && coordinatorText === undefined;
  const isLaunched = launch !== undefined && !isSlurmShell && !isLonePod;
  if (!asksForCluster && !isLaunched) return undefined;
  if (node === undefined) throw new Error('This node has no rank. Give --rank, or start it with mpirun or srun.');
  if (nodes === undefined) throw new Error('The number of nodes is not known. Give --size, or set UNTIED_SIZE.');
  if (!Number.isInteger(node) || !Number.isInteger(nodes) || node < 0 || node >= nodes) {
    throw new Error(`Rank ${node} does not fit a job of size ${nodes}: ranks go from 0 to one below the size.`);
  }

  const coordinatorSource = flags.coordinator === undefined ? 'UNTIED_COORDINATOR' : '--coordinator';
  const coordinator = coordinatorText === undefined ? undefined : parseEndpoint(coordinatorText, coordinatorSource);
  const onThisMachine = launch?.onThisMachine ?? (coordinator && isLoopback(coordinator.host) ? nodes : 1);
  const membership: Membership = {
    node,
    nodes,
    localNodes: launch === undefined ? onThisMachine : nodesSharingCores(onThisMachine),
    launcher: launch?.launcher,
    transport,
    coordinator,
    listen: flags.listen,
    secret: env.UNTIED_TOKEN ?? '',
    joinSeconds: joinSecondsOf(flags),
    mpiLibrary: env.UNTIED_MPI_LIBRARY || undefined,
  };
  const canMeetThroughMpi = isMpirun(launch) && onThisMachine === nodes && coordinator === undefined;
  if (transport === 'tcp' && nodes > 1 && !canMeetThroughMpi) checkTcp(membership);
  return membership;
}

function ownLaunch(flags: ClusterFlags, env: Environment): Launch | undefined {
  const found = findLaunch(env);
  const hasRank = (flags.rank ?? wholeNumber(env, 'UNTIED_RANK')) !== undefined;
  return hasRank || env[CLAIMED] === JSON.stringify(found) ? undefined : found;
}

/** The place of a process whose launcher tells its rank alone, good for asking MPI the size. */
export function unsizedLaunch(flags: ClusterFlags, env: Environment): Membership | undefined {
  const launch = ownLaunch(flags, env);
  const size = flags.size ?? wholeNumber(env, 'UNTIED_SIZE') ?? launch?.size;
  if (launch === undefined || size !== undefined || !isMpirun(launch)) return undefined;
  return detectLaunch({ ...flags, size: launch.rank + 1, transport: 'mpi' }, env);
}

/** Keeps programs that this process starts from taking themselves for nodes of its job, and from seeing its secret. */
export function claimLaunch(env: Environment): void {
  for (const name of ['UNTIED_RANK', 'UNTIED_SIZE', 'UNTIED_COORDINATOR', 'UNTIED_TOKEN']) delete env[name];
  const launch = findLaunch(env);
  if (launch !== undefined) env[CLAIMED] = JSON.stringify(launch);
}

/** Node 0 of a job on this machine alone: loopback, any free port, and a random secret. */
export function localMembership(nodes: number): TcpMembership {
  return {
    node: 0,
    nodes,
    localNodes: nodes,
    launcher: undefined,
    transport: 'tcp',
    coordinator: { host: '127.0.0.1', port: 0 },
    listen: undefined,
    secret: Buffer.from(crypto.getRandomValues(new Uint8Array(TOKEN_BYTES))).toString('hex'),
    joinSeconds: DEFAULT_JOIN_SECONDS,
    mpiLibrary: undefined,
  };
}

/** The variables from which `detectLaunch` makes another node of a local job. */
export function localEnvironment(membership: Membership, port: number, node: number): Record<string, string> {
  return {
    UNTIED_RANK: String(node),
    UNTIED_SIZE: String(membership.nodes),
    UNTIED_COORDINATOR: formatEndpoint({ host: '127.0.0.1', port }),
    UNTIED_TOKEN: membership.secret,
  };
}

function isMpirun(launch: Launch | undefined): boolean {
  return launch?.launcher === 'openmpi' || launch?.launcher === 'mpich' || launch?.launcher === 'pals';
}

function chooseTransport({ transport }: ClusterFlags, launch: Launch | undefined): 'tcp' | 'mpi' {
  if (transport === undefined) return isMpirun(launch) ? 'mpi' : 'tcp';
  if (transport !== 'tcp' && transport !== 'mpi') {
    throw new Error(`--transport must be tcp or mpi, not ${JSON.stringify(transport)}.`);
  }
  if (transport === 'mpi' && !isMpirun(launch) && launch?.launcher !== 'slurm') {
    throw new Error(
      '--transport mpi needs a launcher that gives the ranks, as in: mpirun -n 4 untied run app.ts. ' +
        'If there is no mpirun, install MPICH or Open MPI (on Debian: apt-get install mpich).',
    );
  }
  return transport;
}

function joinSecondsOf({ joinTimeout = DEFAULT_JOIN_SECONDS }: ClusterFlags): number {
  if (joinTimeout > 0 && joinTimeout <= MAX_JOIN_SECONDS) return joinTimeout;
  throw new Error(`--join-timeout must be seconds above 0, up to ${MAX_JOIN_SECONDS}, not ${joinTimeout}.`);
}

function checkTcp({ nodes, coordinator, listen, secret }: Membership): void {
  if (coordinator === undefined) {
    throw new Error(
      `The ${nodes} nodes need a place to meet. Give each --coordinator HOST:PORT, with the address of node 0 and a free port.`,
    );
  }
  if (listen !== undefined && /^[^:]*:[^:]*$|[[\]\s]|^$/.test(listen)) {
    throw new Error(`--listen takes an address with no port, such as 0.0.0.0, not ${JSON.stringify(listen)}.`);
  }
  const isOnLoopback = isLoopback(coordinator.host);
  if (isWildcard(coordinator.host) || (isOnLoopback && listen !== undefined && !isLoopback(listen))) {
    throw new Error(
      `--coordinator must be the address at which other machines reach node 0, not ${coordinator.host}. ` +
        'Give the same one on every node.',
    );
  }
  if (!isOnLoopback && secret.length < MIN_SECRET_LENGTH) {
    throw new Error(
      `A node runs code on request, so off loopback it needs a secret of at least ${MIN_SECRET_LENGTH} characters. ` +
        'Set UNTIED_TOKEN to the same value on every node, such as the output of: openssl rand -hex 32',
    );
  }
}
