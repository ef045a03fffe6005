import { type Carry, MemoryWires } from './direct/memory-wires.ts';
import type { OpenWires } from './direct/wires.ts';
import { kept } from './links.ts';
import { lengthOf } from './message.ts';
import type { Transport, TransportListener } from './transport.ts';

export interface MemoryNetworkOptions {
  /** Calls `arrive` once, later, when a batch of that size has crossed. Batches of one link arrive in order anyway. */
  readonly carry?: Carry;
  /** A link is full while this many bytes are on it. */
  readonly windowBytes?: number;
  /** Whether it has wires that workers can use too. */
  readonly isDirect?: boolean;
}

type Packet = readonly Uint8Array[];

interface Link {
  unflushed: Packet[];
  readonly batches: Packet[][];
  bytes: number;
  full: boolean;
}

/** One transport for each node of a cluster that lives in a single thread. */
export function memoryNetwork(nodes: number, options: MemoryNetworkOptions = {}): MemoryTransport[] {
  const {
    carry = (_from, _to, _bytes, arrive) => setImmediate(arrive),
    windowBytes = 2 ** 20,
    isDirect = false,
  } = options;
  const peers: MemoryTransport[] = [];
  const wires: MemoryWires[] = [];
  for (let node = 0; node < nodes; node++) {
    if (isDirect) wires.push(new MemoryWires(node, wires, carry));
    peers.push(new MemoryTransport(node, nodes, peers, { carry, windowBytes, isDirect }, wires[node]));
  }
  return peers;
}

/** Like a socket, it reads large parts only as they arrive, and it spoils a packet once that has been received. */
export class MemoryTransport implements Transport {
  readonly node: number;
  readonly nodes: number;
  readonly wires: MemoryWires | undefined;
  readonly openWires: OpenWires | undefined;
  private readonly peers: readonly MemoryTransport[];
  private readonly options: Required<MemoryNetworkOptions>;
  private readonly links = new Map<number, Link>();
  private readonly toFlush = new Set<number>();
  private listener: TransportListener | undefined;
  private readonly early: [from: number, packet: Uint8Array][] = [];
  private closed = false;

  constructor(
    node: number,
    nodes: number,
    peers: readonly MemoryTransport[],
    options: Required<MemoryNetworkOptions>,
    wires?: MemoryWires,
  ) {
    this.wires = wires;
    this.openWires = wires && ((_memory, listener) => wires.open(listener));
    this.node = node;
    this.nodes = nodes;
    this.peers = peers;
    this.options = options;
  }

  listen(listener: TransportListener): void {
    this.listener = listener;
    for (const [from, packet] of this.early.splice(0)) listener.receive(from, packet);
  }

  send(to: number, parts: Packet): boolean {
    const link = this.linkTo(to);
    link.unflushed.push(kept(parts));
    link.bytes += lengthOf(parts);
    link.full ||= link.bytes >= this.options.windowBytes;
    this.toFlush.add(to);
    return !link.full;
  }

  flush(): void {
    for (const to of this.toFlush) {
      const link = this.linkTo(to);
      const batch = link.unflushed;
      const bytes = batch.reduce((sum, packet) => sum + lengthOf(packet), 0);
      link.unflushed = [];
      link.batches.push(batch);
      this.options.carry(this.node, to, bytes, () => this.arrive(to, link));
    }
    this.toFlush.clear();
  }

  async close(): Promise<void> {
    this.flush();
    this.closed = true;
  }

  /** Takes this node off the network as a crash would: what it sent is lost, and the others are told. */
  cut(): void {
    this.closed = true;
    for (const link of this.links.values()) link.batches.length = 0;
    for (const peer of this.peers) {
      if (!peer.closed) peer.listener?.lost(this.node, new Error(`Lost node ${this.node}: its link was cut.`));
    }
  }

  private linkTo(to: number): Link {
    let link = this.links.get(to);
    if (link === undefined) {
      link = { unflushed: [], batches: [], bytes: 0, full: false };
      this.links.set(to, link);
    }
    return link;
  }

  private arrive(to: number, link: Link): void {
    for (const parts of link.batches.shift() ?? []) {
      const packet = Buffer.concat(parts);
      link.bytes -= packet.length;
      this.peers[to].accept(this.node, packet);
    }
    if (link.full && link.bytes < this.options.windowBytes && !this.closed) {
      link.full = false;
      this.listener?.writable(to);
    }
  }

  private accept(from: number, packet: Uint8Array): void {
    if (this.closed) return;
    if (this.listener === undefined) {
      this.early.push([from, packet]);
      return;
    }
    this.listener.receive(from, packet);
    packet.fill(0xdb);
  }
}
