import { HEADROOM, MOST_DIRECT_BYTES, Reader, type Receive, type ServiceWires, type WireListener } from './wires.ts';

/** Several nodes share each, as they do under MPI. */
const SOURCES = 3;

const OUTPUT = new Uint8Array(HEADROOM + MOST_DIRECT_BYTES);

export type Carry = (from: number, to: number, bytes: number, arrive: () => void) => void;

/** The direct wires of one node of a cluster that lives in a single thread. All its simulated threads use the one object. */
export class MemoryWires implements ServiceWires {
  readonly output = OUTPUT;
  private readonly node: number;
  private readonly peers: readonly MemoryWires[];
  private readonly carry: Carry;
  private listener: WireListener | undefined = undefined;
  /** By receiver and reader. Each keeps its own order. */
  private readonly inFlight = new Map<number, Uint8Array[]>();
  private readonly arrived: [from: number, packet: Uint8Array][][] = Array.from({ length: SOURCES }, () => []);
  private readonly isListening: boolean[] = Array(SOURCES).fill(true);

  constructor(node: number, peers: readonly MemoryWires[], carry: Carry) {
    this.node = node;
    this.peers = peers;
    this.carry = carry;
  }

  open(listener: WireListener): this {
    this.listener = listener;
    return this;
  }

  isFree(): boolean {
    return true;
  }

  send(to: number, reader: Reader, length: number): boolean {
    const wire = this.inFlight.get(2 * to + reader) ?? [];
    this.inFlight.set(2 * to + reader, wire);
    wire.push(OUTPUT.slice(HEADROOM, HEADROOM + length));
    this.carry(this.node, to, length, () => this.peers[to].arrive(this.node, reader, wire.shift() as Uint8Array));
    return true;
  }

  read(source: number, receive: Receive): boolean {
    for (const [from, packet] of this.arrived[source].splice(0)) {
      receive(from, packet);
      packet.fill(0xdb);
    }
    return true;
  }

  stopListening(source: number): boolean {
    this.isListening[source] = false;
    return true;
  }

  listen(source: number): boolean {
    this.isListening[source] = true;
    if (this.arrived[source].length > 0) this.carry(this.node, this.node, 0, () => this.hear(source));
    return true;
  }

  attend(): boolean {
    return true;
  }

  private arrive(from: number, reader: Reader, packet: Uint8Array): void {
    if (reader === Reader.service) this.listener?.receive(from, packet);
    else this.arrived[from % SOURCES].push([from, packet]);
    this.hear(from % SOURCES);
  }

  private hear(source: number): void {
    if (this.listener === undefined || !this.isListening[source] || this.arrived[source].length === 0) return;
    this.read(source, this.listener.receive);
    this.listener.afterReading(source);
  }
}
