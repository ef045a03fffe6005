import { Reader } from '../net/direct/wires.ts';
import type { BufferSizes } from '../net/transports/envelopes.ts';
import type { Link } from '../net/transports/link.ts';
import { Mesh } from '../net/transports/mesh.ts';
import { DirectSockets, hasDescriptor } from '../net/transports/tcp/direct-sockets.ts';
import { dial, type Gate, type Guard } from '../net/transports/tcp/gate.ts';
import type { SocketLink } from '../net/transports/tcp/socket-link.ts';
import type { TcpMembership } from './detect.ts';
import type { Endpoint } from './endpoint.ts';
import { hear, tell } from './greeting.ts';
import { openOwnGate } from './tcp-guard.ts';

/** A worker polls each socket in turn, which is soon slower than to be woken. */
const MOST_NODES = 8;

type Introduction = [node: number, reader: Reader];

/** Makes the sockets that a node's threads share: two more to each other node, through a gate of their own. */
export class DirectJoin {
  private readonly sockets = new DirectSockets();
  private readonly membership: TcpMembership;
  private readonly guard: Guard;
  private readonly unnamed = new Set<Link>();
  private readonly complete: Promise<void>;
  private gate: Gate | undefined = undefined;
  private missing: number;
  private resolveComplete = (): void => {};

  /** Workers cannot write into TLS, and on Windows a socket has no descriptor. */
  static isPossible({ nodes }: TcpMembership, guard: Guard): boolean {
    return guard.encryption === undefined && nodes > 1 && nodes <= MOST_NODES && process.platform !== 'win32';
  }

  constructor(membership: TcpMembership, guard: Guard) {
    this.membership = membership;
    this.guard = guard;
    this.missing = 2 * (membership.nodes - 1);
    this.complete = new Promise((resolve) => {
      this.resolveComplete = resolve;
    });
  }

  /** The node is not ready before it has these sockets too. */
  newMesh(sizes: BufferSizes): Mesh {
    const mesh = new Mesh(this.membership.node, this.membership.nodes, sizes, this.sockets);
    this.sockets.onBroken = (node, reason) => mesh.doubt(node, reason);
    mesh.awaitToo(this.complete);
    return mesh;
  }

  /** Gives the port. */
  async listen(host: string): Promise<number> {
    this.gate = await openOwnGate(this.membership, { host, port: 0 }, this.guard, (peer) => this.admit(peer));
    return this.gate.port;
  }

  /** Dials the lower nodes. */
  async dialAll(gates: readonly Endpoint[], signal: AbortSignal): Promise<void> {
    const { node } = this.membership;
    const dialings = gates.slice(0, node).flatMap(({ host, port }, lower) =>
      Object.values(Reader).map(async (reader) => {
        const peer = await dial(host, port, this.guard, signal);
        tell(peer.link, [node, reader] satisfies Introduction);
        this.add(lower, reader, peer);
      }),
    );
    await Promise.all(dialings);
  }

  closeGate(): void {
    this.gate?.close();
    for (const link of this.unnamed) link.end('the port has closed');
  }

  private admit(peer: SocketLink): void {
    const { node, nodes } = this.membership;
    this.unnamed.add(peer.link);
    hear<Introduction>(peer.link)
      .then(([higher, reader]) => {
        const isExpected =
          Number.isInteger(higher) && higher > node && higher < nodes && (reader === 0 || reader === 1);
        if (!isExpected || this.sockets.peers.get(higher)?.[reader] !== undefined)
          throw new Error('It is not expected.');
        this.unnamed.delete(peer.link);
        this.add(higher, reader, peer);
      })
      .catch(() => peer.link.end('it does not follow the protocol'));
  }

  private add(node: number, reader: Reader, peer: SocketLink): void {
    if (!hasDescriptor(peer.socket)) peer.link.end('its socket has no descriptor');
    this.sockets.add(node, reader, peer);
    if (--this.missing === 0) this.resolveComplete();
  }
}
