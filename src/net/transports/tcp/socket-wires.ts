import type { Heap } from '../../../shared/heap.ts';
import type { NodeMemory } from '../../../shared/node-memory.ts';
import { NetWord } from '../../direct/link-words.ts';
import { type DirectWires, HEADROOM, MOST_DIRECT_BYTES, Reader, type Receive } from '../../direct/wires.ts';
import { Envelope, HEADER_BYTES, lengthOf, readHeader, writeHeader } from '../envelopes.ts';
import { transferFor } from './descriptors.ts';

/** The shared words for one other node. The first two are its descriptors by `Reader`, each plus one; 0 once it is closed. */
export const PeerWord = {
  descriptors: 0,
  /** The end of a packet that the socket has not yet taken, and which socket that is. */
  unsent: 2,
  unsentReader: 3,
  /** The start of a packet whose end has not yet come. */
  unread: 4,
} as const;
export const PEER_WORDS = 5;

/** How often a reader tries in vain for the rest of a packet, before it leaves the start for later. */
const MOST_EMPTY_READS = 64;
/** Bytes that are kept in the heap follow their length. */
const KEPT_HEADER_BYTES = 8;

/** Two sockets to each other node, which any thread uses through their descriptors. None of its calls blocks. */
export class SocketWires implements DirectWires {
  protected readonly heap: Heap;
  private readonly table: number;
  /** It begins so that the first packet is aligned. */
  private readonly input = new Uint8Array(HEADROOM + HEADER_BYTES + MOST_DIRECT_BYTES).subarray(
    HEADROOM - HEADER_BYTES,
  );

  private readonly readInput = transferFor('read', this.input);
  readonly output = new Uint8Array(HEADROOM + MOST_DIRECT_BYTES);
  private readonly writeOutput = transferFor('write', this.output);

  constructor(memory: NodeMemory) {
    this.heap = memory.heap;
    this.table = memory.region('net')[NetWord.shared] >> 2;
  }

  isFree(to: number): boolean {
    const { words } = this.heap;
    const first = this.wordOf(to, PeerWord.descriptors);
    return words[first] !== 0 && words[first + 1] !== 0 && words[this.wordOf(to, PeerWord.unsent)] === 0;
  }

  send(to: number, reader: Reader, length: number): boolean {
    writeHeader(this.output, HEADROOM - HEADER_BYTES, Envelope.packet, length);
    return this.write(to, reader, HEADROOM - HEADER_BYTES, HEADROOM + length);
  }

  read(from: number, receive: Receive): boolean {
    const { input } = this;
    const descriptor = this.heap.words[this.wordOf(from, PeerWord.descriptors) + Reader.worker] - 1;
    if (descriptor < 0) return true;
    const unread = this.takeKept(this.wordOf(from, PeerWord.unread));
    let end = unread?.length ?? 0;
    if (unread !== undefined) input.set(unread);
    for (let emptyReads = 0; emptyReads < MOST_EMPTY_READS; ) {
      const count = this.readInput(descriptor, end, input.length - end);
      if (count > 0) end = this.deliver(from, end + count, receive);
      else emptyReads++;
      if (end === 0) return true;
    }
    this.keep(this.wordOf(from, PeerWord.unread), input.subarray(0, end));
    return true;
  }

  protected write(to: number, reader: Reader, start: number, end: number): boolean {
    const descriptor = this.heap.words[this.wordOf(to, PeerWord.descriptors) + reader] - 1;
    // The service thread hears by itself of a socket that has broken, and closes it.
    const count = descriptor < 0 ? end - start : this.writeOutput(descriptor, start, end - start);
    if (start + count === end) return true;
    this.keep(this.wordOf(to, PeerWord.unsent), this.output.subarray(start + Math.max(0, count), end));
    this.heap.words[this.wordOf(to, PeerWord.unsentReader)] = reader;
    return false;
  }

  protected wordOf(node: number, word: number): number {
    return this.table + node * PEER_WORDS + word;
  }

  protected takeKept(word: number): Uint8Array | undefined {
    const { heap } = this;
    const block = heap.words[word];
    if (block === 0) return undefined;
    const bytes = heap.bytes.slice(block + KEPT_HEADER_BYTES, block + KEPT_HEADER_BYTES + heap.words[block >> 2]);
    heap.words[word] = 0;
    heap.free(block);
    return bytes;
  }

  private keep(word: number, bytes: Uint8Array): void {
    const { heap } = this;
    const block = heap.allocate(KEPT_HEADER_BYTES + bytes.length);
    heap.words[block >> 2] = bytes.length;
    heap.bytes.set(bytes, block + KEPT_HEADER_BYTES);
    heap.words[word] = block;
  }

  /** Hands on the packets that are whole, moves the rest to the start, and gives its length. */
  private deliver(from: number, end: number, receive: Receive): number {
    const { input } = this;
    let start = 0;
    while (end - start >= HEADER_BYTES) {
      const next = start + HEADER_BYTES + lengthOf(readHeader(input, start));
      if (next > end) break;
      receive(from, input.subarray(start + HEADER_BYTES, next));
      start = next;
    }
    if (start > 0 && start < end) input.copyWithin(0, start, end);
    return end - start;
  }
}
