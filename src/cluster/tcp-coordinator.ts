import { DEFAULT_SIZES } from '../net/transports/envelopes.ts';
import type { Link } from '../net/transports/link.ts';
import { Mesh } from '../net/transports/mesh.ts';
import type { Gate } from '../net/transports/tcp/gate.ts';
import type { SocketLink } from '../net/transports/tcp/socket-link.ts';
import { Attempt } from './attempt.ts';
import type { Connection, ConnectOptions } from './connection.ts';
import type { TcpMembership } from './detect.ts';
import { type Endpoint, formatEndpoint } from './endpoint.ts';
import { findDifference, type Greeting, greetingOf, hear, nameNodes, refuse, tell } from './greeting.ts';
import { DirectJoin } from './tcp-direct.ts';
import { guardFor, openOwnGate } from './tcp-guard.ts';

interface Applicant {
  readonly link: Link;
  readonly gate: Endpoint;
  readonly directPort: number | undefined;
}

/** Node 0: waits for every other node, then tells each where the rest are. */
export async function coordinate<Welcome>(
  membership: TcpMembership,
  options: ConnectOptions<Welcome>,
): Promise<Connection<Welcome>> {
  const { nodes, coordinator, joinSeconds } = membership;
  const { sizes = DEFAULT_SIZES } = options;
  const welcome = options.welcome as Welcome;
  const guard = await guardFor(membership, sizes);
  const attempt = new Attempt(options.signal);
  const lobby = new Lobby(greetingOf(membership, options.code), attempt);
  const direct = DirectJoin.isPossible(membership, guard) ? new DirectJoin(membership, guard) : undefined;
  const mesh = direct?.newMesh(sizes) ?? new Mesh(0, nodes, sizes);
  let gate: Gate | undefined;
  try {
    gate = await openOwnGate(membership, coordinator, guard, (peer) => lobby.admit(peer));
    const { port } = gate;
    const directPort = await direct?.listen(coordinator.host);
    attempt.limit(joinSeconds, () => {
      const place = formatEndpoint({ host: coordinator.host, port });
      const strangers = gate?.turnedAway ? ` Connections without the right secret: ${gate.turnedAway}.` : '';
      return (
        `${nameNodes(lobby.missing())} did not join node 0 at ${place} within ${joinSeconds} s.` +
        `${strangers}${lobby.lastRefusal} Start all ${nodes} nodes, or raise --join-timeout.`
      );
    });
    options.onListening?.(port);
    const applicants = await attempt.wait(lobby.complete);

    const gates = Array.from({ length: nodes }, (_, node) => applicants.get(node)?.gate ?? coordinator);
    const directPorts = gates.map((_, node) => applicants.get(node)?.directPort ?? directPort);
    for (const { link } of applicants.values()) tell(link, { welcome, gates, directPorts });
    for (const [node, { link }] of applicants) mesh.add(node, link);
    lobby.dismiss('all nodes have joined already', applicants.values());
    // From here on each node keeps the time for its own links, and tells this one if it gives up.
    attempt.liftLimit();
    await attempt.wait(mesh.complete);
    return { transport: mesh, welcome, ended: mesh.ended, lines: mesh };
  } catch (error) {
    lobby.dismiss(error instanceof Error ? error.message : String(error), []);
    await mesh.abort(error);
    throw error;
  } finally {
    gate?.close();
    direct?.closeGate();
    attempt.finish();
  }
}

/** The peers that have proved the secret. One that drops out before the job starts may come again. */
class Lobby {
  readonly complete: Promise<ReadonlyMap<number, Applicant>>;
  lastRefusal = '';
  private readonly own: Greeting;
  private readonly attempt: Attempt;
  private readonly links = new Set<Link>();
  private readonly applicants = new Map<number, Applicant>();
  private resolveComplete = (_members: ReadonlyMap<number, Applicant>): void => {};

  constructor(own: Greeting, attempt: Attempt) {
    this.own = own;
    this.attempt = attempt;
    this.complete = new Promise((resolve) => {
      this.resolveComplete = resolve;
    });
    if (own.nodes === 1) this.resolveComplete(this.applicants);
  }

  admit(peer: SocketLink): void {
    this.links.add(peer.link);
    hear<Greeting>(peer.link)
      .then((greeting) => this.consider(peer, greeting))
      .catch(() => peer.link.end('it does not follow the protocol'));
  }

  missing(): number[] {
    return Array.from({ length: this.own.nodes - 1 }, (_, index) => index + 1).filter((node) => !this.has(node));
  }

  dismiss(reason: string, kept: Iterable<Applicant>): void {
    for (const { link } of kept) this.links.delete(link);
    for (const link of this.links) this.sendAway(link, reason);
  }

  private has(node: number): boolean {
    const applicant = this.applicants.get(node);
    return applicant !== undefined && applicant.link.endReason === undefined;
  }

  private consider({ link, socket }: SocketLink, greeting: Greeting): void {
    const { node, gate, directPort } = greeting;
    const difference = findDifference(this.own, greeting);
    const misfit = this.findMisfit(greeting);
    if (difference !== undefined) {
      this.attempt.fail(new Error(difference));
    } else if (misfit !== undefined) {
      this.lastRefusal = ` A process was refused: ${misfit}.`;
      this.sendAway(link, `node ${node} was refused: ${misfit}.`);
    } else if (gate !== undefined && socket.remoteAddress !== undefined) {
      this.applicants.set(node, {
        link,
        directPort,
        gate: { host: gate.host ?? socket.remoteAddress, port: gate.port },
      });
      const isComplete = this.applicants.size === this.own.nodes - 1 && this.missing().length === 0;
      if (isComplete) this.resolveComplete(this.applicants);
    }
  }

  /** Such a process may belong to another job, so this one goes on without it. */
  private findMisfit({ node, nodes }: Greeting): string | undefined {
    if (nodes !== this.own.nodes) return `it was started with size ${nodes}, and node 0 with size ${this.own.nodes}`;
    if (!Number.isInteger(node) || node < 1 || node >= nodes) return `there is no rank ${node} to take`;
    return this.has(node) ? `another process has rank ${node} already` : undefined;
  }

  private sendAway(link: Link, reason: string): void {
    this.links.delete(link);
    refuse(link, reason);
    link.endOnceWritten(reason);
  }
}
