import type { Heap, Pointer } from '../../shared/heap.ts';
import { LINE_WORDS } from '../../shared/layout.ts';
import { lock, tryLock, unlock } from '../../shared/lock.ts';
import type { NodeMemory } from '../../shared/node-memory.ts';

/** The words of the node's 'net' region. */
export const NetWord = {
  /** Its holder may send to other nodes, handle what they sent, and use the state of pages. */
  turn: 0,
  /** Whether no message waits in the service thread for a fence, for room or for an earlier one. */
  isClear: 1,
  /** A pointer to two serial numbers for each node: of the last packet sent, and of the last one handled. */
  serials: 2,
  reading: LINE_WORDS,
  /** Counts the packets that were read from lent sources. */
  arrivals: LINE_WORDS + 1,
  /** Whether a worker has read them since the service thread last looked. */
  wasPolled: LINE_WORDS + 2,
  /** A bit for each source. */
  lent: 2 * LINE_WORDS,
  /** Which `WireKind` the node has, and a pointer to what those wires share. */
  kind: 2 * LINE_WORDS + 1,
  shared: 2 * LINE_WORDS + 2,
  /** For wires that need a lock of their own. */
  wireLock: 3 * LINE_WORDS,
} as const;

export const WireKind = { none: 0, sockets: 1, mpi: 2 } as const;

const LAST_SERIAL = 2 ** 31 - 1;

export function serialAfter(serial: number): number {
  return serial === LAST_SERIAL ? 1 : serial + 1;
}

/** Zeroed, and there for good. */
export function allocateShared(heap: Heap, bytes: number): Pointer {
  const block = heap.allocateFixture(bytes);
  heap.bytes.fill(0, block, block + bytes);
  return block;
}

/** What the threads of a node share of its links. */
export class LinkWords {
  readonly words: Int32Array;
  private readonly heap: Heap;

  constructor(memory: NodeMemory) {
    this.words = memory.region('net');
    this.heap = memory.heap;
  }

  /** Until the service thread has called `open`, packets have no serial numbers and only it uses the links. */
  get isOpen(): boolean {
    return Atomics.load(this.words, NetWord.serials) !== 0;
  }

  open(nodes: number): void {
    Atomics.store(this.words, NetWord.serials, allocateShared(this.heap, 2 * Int32Array.BYTES_PER_ELEMENT * nodes));
  }

  awaitTurn(): void {
    lock(this.words, NetWord.turn);
  }

  takeTurn(): boolean {
    return tryLock(this.words, NetWord.turn);
  }

  endTurn(): void {
    unlock(this.words, NetWord.turn);
  }

  nextToSend(node: number): number {
    return serialAfter(this.heap.words[this.sentWord(node)]);
  }

  noteSent(node: number, serial: number): void {
    this.heap.words[this.sentWord(node)] = serial;
  }

  nextToHandle(node: number): number {
    return serialAfter(this.heap.words[this.sentWord(node) + 1]);
  }

  noteHandled(node: number, serial: number): void {
    this.heap.words[this.sentWord(node) + 1] = serial;
  }

  get lent(): number {
    return Atomics.load(this.words, NetWord.lent);
  }

  /** Gives false, without calling it, while another thread reads. */
  whileReading(read: () => void): boolean {
    if (Atomics.compareExchange(this.words, NetWord.reading, 0, 1) !== 0) return false;
    try {
      read();
    } finally {
      unlock(this.words, NetWord.reading);
    }
    return true;
  }

  private sentWord(node: number): number {
    return (this.words[NetWord.serials] >> 2) + 2 * node;
  }
}

export function sourcesIn(lent: number): number[] {
  const sources: number[] = [];
  for (let source = 0; lent >>> source !== 0; source++) if ((lent >>> source) & 1) sources.push(source);
  return sources;
}
