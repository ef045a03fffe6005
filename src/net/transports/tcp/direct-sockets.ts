import type { Socket } from 'node:net';
import { lock, unlock } from '../../../shared/lock.ts';
import type { NodeMemory } from '../../../shared/node-memory.ts';
import { allocateShared, NetWord, WireKind } from '../../direct/link-words.ts';
import { Reader, type ServiceWires, type WireListener } from '../../direct/wires.ts';
import type { Carrier } from '../mesh.ts';
import type { SocketLink } from './socket-link.ts';
import { PEER_WORDS, PeerWord, SocketWires } from './socket-wires.ts';

/** Node has no public way to either. */
function handleOf(socket: Socket): { fd?: number; reading?: boolean } {
  return (socket as Socket & { _handle?: object | null })._handle ?? {};
}

export function hasDescriptor(socket: Socket): boolean {
  return (handleOf(socket).fd ?? -1) >= 0;
}

/** The sockets that the threads of a node share, as its service thread holds them. */
export class DirectSockets implements Carrier {
  /** By node, and then by `Reader`. */
  readonly peers = new Map<number, SocketLink[]>();
  /** Is told of a socket that has ended while this node had not closed it. */
  onBroken = (_node: number, _reason: string): void => {};
  private isClosed = false;

  add(node: number, reader: Reader, peer: SocketLink): void {
    const pair = this.peers.get(node) ?? [];
    pair[reader] = peer;
    this.peers.set(node, pair);
  }

  readonly openWires = (memory: NodeMemory, listener: WireListener): ServiceWires => {
    const words = memory.region('net');
    const table = allocateShared(memory.heap, Int32Array.BYTES_PER_ELEMENT * PEER_WORDS * (this.peers.size + 1));
    words[NetWord.shared] = table;
    words[NetWord.kind] = WireKind.sockets;
    for (const [node, pair] of this.peers) {
      pair.forEach(({ link, socket }, reader) => {
        shareDescriptor(memory, socket, (table >> 2) + node * PEER_WORDS + PeerWord.descriptors + reader);
        link.attach({
          envelope: (_kind, body) => listener.receive(node, body),
          afterReading: () => reader === Reader.worker && listener.afterReading(node),
          written() {},
          broken: (reason) => this.isClosed || this.onBroken(node, reason),
        });
      });
    }
    process.once('exit', this.stop);
    return new HeldSockets(memory, this.peers);
  };

  readonly stop = (): void => {
    this.isClosed = true;
    process.off('exit', this.stop);
    for (const pair of this.peers.values()) for (const peer of pair) peer?.link.end('this node has closed');
  };
}

/** The number may soon be that of another file, so no thread may be using it when the socket closes. */
function shareDescriptor(memory: NodeMemory, socket: Socket, word: number): void {
  const words = memory.region('net');
  const destroy = socket.destroy.bind(socket);
  memory.heap.words[word] = socket.destroyed ? 0 : (handleOf(socket).fd as number) + 1;
  socket.destroy = (error) => {
    if (Atomics.exchange(memory.heap.words, word, 0) !== 0) {
      for (const guard of [NetWord.reading, NetWord.turn]) {
        lock(words, guard);
        unlock(words, guard);
      }
    }
    return destroy(error);
  };
}

class HeldSockets extends SocketWires implements ServiceWires {
  private readonly peers: ReadonlyMap<number, SocketLink[]>;

  constructor(memory: NodeMemory, peers: ReadonlyMap<number, SocketLink[]>) {
    super(memory);
    this.peers = peers;
  }

  stopListening(node: number): boolean {
    const { link, socket } = this.forWorkers(node);
    if (link.reader.isInsideEnvelope) return false;
    if (handleOf(socket.pause()).reading === false) return true;
    socket.resume();
    return false;
  }

  /** The socket has chosen where its next bytes go, so it can take over only between two packets. */
  listen(node: number): boolean {
    if (this.heap.words[this.wordOf(node, PeerWord.unread)] !== 0) return false;
    this.forWorkers(node).socket.resume();
    return true;
  }

  attend(): boolean {
    let isDone = true;
    for (const node of this.peers.keys()) {
      const unsent = this.takeKept(this.wordOf(node, PeerWord.unsent));
      const reader = this.heap.words[this.wordOf(node, PeerWord.unsentReader)] as Reader;
      if (unsent === undefined) continue;
      this.output.set(unsent);
      if (!this.write(node, reader, 0, unsent.length)) isDone = false;
    }
    return isDone;
  }

  private forWorkers(node: number): SocketLink {
    return (this.peers.get(node) as SocketLink[])[Reader.worker];
  }
}
