import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_SIZES } from '../net/transports/envelopes.ts';
import type { Link } from '../net/transports/link.ts';
import { Mesh } from '../net/transports/mesh.ts';
import { dial, type Gate, type Guard } from '../net/transports/tcp/gate.ts';
import { SecretMismatchError } from '../net/transports/tcp/proof.ts';
import type { SocketLink } from '../net/transports/tcp/socket-link.ts';
import { Attempt } from './attempt.ts';
import type { Connection, ConnectOptions } from './connection.ts';
import type { TcpMembership } from './detect.ts';
import { type Endpoint, formatEndpoint, isLoopback, isWildcard } from './endpoint.ts';
import { askToJoin, greetingOf, hear, nameNodes, tell } from './greeting.ts';
import { DirectJoin } from './tcp-direct.ts';
import { guardFor, openOwnGate } from './tcp-guard.ts';

const FIRST_RETRY_MS = 10;
const LONGEST_RETRY_MS = 500;
/** Node 0 knows who is missing, so its verdict is worth waiting for a little past the time limit. */
const VERDICT_MARGIN_SECONDS = 5;

/** Any node but 0: joins node 0, then dials each lower node and is dialed by each higher one. */
export async function join<Welcome>(
  membership: TcpMembership,
  options: ConnectOptions<Welcome>,
): Promise<Connection<Welcome>> {
  const { node, nodes, coordinator, listen, joinSeconds } = membership;
  const { sizes = DEFAULT_SIZES } = options;
  const guard = await guardFor(membership, sizes);
  const attempt = new Attempt(options.signal);
  const dialer = new Dialer(guard, attempt);
  const direct = DirectJoin.isPossible(membership, guard) ? new DirectJoin(membership, guard) : undefined;
  const mesh = direct?.newMesh(sizes) ?? new Mesh(node, nodes, sizes);
  const siblings = new Siblings(mesh, attempt);
  let toCoordinator: Link | undefined;
  let gate: Gate | undefined;
  try {
    attempt.limit(
      joinSeconds,
      () =>
        `node 0 did not answer at ${formatEndpoint(coordinator)} within ${joinSeconds} s (${dialer.lastError}). ` +
        'Start it, check --coordinator, or raise --join-timeout.',
    );
    const { link, socket } = await dialer.reach(0, coordinator);
    const { localAddress = coordinator.host, remoteAddress = coordinator.host } = socket;
    toCoordinator = link;

    attempt.limit(joinSeconds + VERDICT_MARGIN_SECONDS, () => `node 0 did not start the job within ${joinSeconds} s.`);
    gate = await openOwnGate(membership, { host: localAddress, port: 0 }, guard, (peer) => siblings.admit(peer.link));
    const ownGate = { host: listen === undefined || isWildcard(listen) ? undefined : listen, port: gate.port };
    const greeting = {
      ...greetingOf(membership, options.code),
      gate: ownGate,
      directPort: await direct?.listen(localAddress),
    };
    const { welcome, gates = [], directPorts = [] } = await attempt.wait(askToJoin<Welcome>(link, greeting));
    mesh.add(0, link);

    attempt.limit(
      joinSeconds,
      () =>
        `node ${node} got no link to ${nameNodes([...siblings.missing])} within ${joinSeconds} s. ` +
        'Every node must be able to reach every other, on any port.',
    );
    for (let lower = 1; lower < node; lower++) {
      const { host, port } = gates[lower];
      // A node that reached node 0 through loopback is on its machine, which this one reaches by another address.
      const isBesideCoordinator = isLoopback(host) && !isLoopback(remoteAddress);
      dialer.reach(lower, { host: isBesideCoordinator ? remoteAddress : host, port }).then(
        (peer) => siblings.introduce(lower, peer.link),
        (error) => attempt.fail(error),
      );
    }
    const directGates = gates.map(({ host }, lower) => ({
      host: lower === 0 ? remoteAddress : host,
      port: directPorts[lower],
    }));
    await attempt.wait(Promise.all([mesh.complete, direct?.dialAll(directGates, attempt.signal)]));
    return { transport: mesh, welcome, ended: mesh.ended, lines: mesh };
  } catch (error) {
    attempt.fail(error);
    await mesh.abort(error);
    toCoordinator?.end('this node has failed');
    throw error;
  } finally {
    gate?.close();
    direct?.closeGate();
    attempt.finish();
    siblings.dropUnnamed();
  }
}

/** Dials until it gets through, as the nodes may start in any order. */
class Dialer {
  lastError = 'no reply';
  private readonly guard: Guard;
  private readonly signal: AbortSignal;

  constructor(guard: Guard, attempt: Attempt) {
    this.guard = guard;
    this.signal = attempt.signal;
    setMaxListeners(0, this.signal);
  }

  async reach(node: number, endpoint: Endpoint): Promise<SocketLink> {
    const { guard, signal } = this;
    for (let delay = FIRST_RETRY_MS; ; delay = Math.min(2 * delay, LONGEST_RETRY_MS)) {
      signal.throwIfAborted();
      try {
        return await dial(endpoint.host, endpoint.port, guard, signal);
      } catch (error) {
        if (error instanceof SecretMismatchError) {
          throw new Error(`Cannot join node ${node} at ${formatEndpoint(endpoint)}: ${error.message}.`);
        }
        this.lastError = (error as Error).message;
      }
      await sleep(delay, undefined, { signal }).catch(() => {});
    }
  }
}

/** The links to the nodes other than 0. The dialing end says who it is. */
class Siblings {
  readonly missing = new Set<number>();
  private readonly mesh: Mesh;
  private readonly attempt: Attempt;
  private readonly unnamed = new Set<Link>();

  constructor(mesh: Mesh, attempt: Attempt) {
    this.mesh = mesh;
    this.attempt = attempt;
    for (let node = 1; node < mesh.nodes; node++) if (node !== mesh.node) this.missing.add(node);
  }

  admit(link: Link): void {
    this.unnamed.add(link);
    hear<number>(link).then(
      (node) => this.add(node, link),
      () => link.end('it does not follow the protocol'),
    );
  }

  introduce(node: number, link: Link): void {
    tell(link, this.mesh.node);
    this.add(node, link);
  }

  dropUnnamed(): void {
    for (const link of this.unnamed) link.end('the port has closed');
  }

  private add(node: number, link: Link): void {
    this.unnamed.delete(link);
    if (this.attempt.signal.aborted || !this.missing.delete(node)) link.end('it is not expected');
    else this.mesh.add(node, link);
  }
}
