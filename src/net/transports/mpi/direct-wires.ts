import { copyBytes } from '../../../base/bytes.ts';
import type { NativeFunction } from '../../../base/koffi.ts';
import type { Heap } from '../../../shared/heap.ts';
import { lock, unlock } from '../../../shared/lock.ts';
import type { NodeMemory } from '../../../shared/node-memory.ts';
import { allocateShared, NetWord, WireKind } from '../../direct/link-words.ts';
import { type DirectWires, HEADROOM, MOST_DIRECT_BYTES, Reader, type Receive } from '../../direct/wires.ts';
import { HANDLE_BYTES, STATUS_INTS, Tag } from './abi.ts';
import { loadMpi, type MpiLibrary } from './library.ts';

/** The words of a packet that is coming in. A handle takes two. */
const Intake = { block: 0, length: 1, source: 2, request: 4, message: 6, words: 8 } as const;

/** The words that the threads share. */
const Word = {
  isClosed: 0,
  flag: 1,
  /** The ring of sends runs from the first to the second. */
  firstSend: 2,
  endOfSends: 3,
  pathLength: 4,
  /** One for each `Reader`. */
  intakes: 6,
  status: 6 + 2 * Intake.words,
  sends: 6 + 2 * Intake.words + STATUS_INTS,
} as const;
const MOST_SENDS = 64;
/** A request, and the block that it sends. */
const SEND_WORDS = HANDLE_BYTES / 4 + 2;
const PATH = 4 * (Word.sends + MOST_SENDS * SEND_WORDS);

/** A large message may need the help of both ends, which they give for about 100 µs. */
const MOST_TESTS = 256;

/**
 * MPI as every thread of a node uses it: each packet is one message with the tag of its reader. All that MPI refers to lies in
 * the node's heap, so any thread can finish what another began. An error is left for the service thread's calls to find.
 */
export class MpiWires implements DirectWires {
  readonly output = new Uint8Array(HEADROOM + MOST_DIRECT_BYTES);
  private readonly heap: Heap;
  private readonly net: Int32Array;
  private readonly words: Int32Array;
  private readonly heapAddress: number;
  private readonly address: number;
  private readonly library: MpiLibrary;
  private readonly calls: Record<'send' | 'peek' | 'probe' | 'count' | 'receive' | 'test', NativeFunction>;
  private readonly world: number;
  private readonly byte: number;

  /** For the service thread, before any other attaches. */
  static prepare(memory: NodeMemory, { path }: MpiLibrary): void {
    const name = Buffer.from(path);
    const shared = allocateShared(memory.heap, PATH + name.length);
    memory.heap.bytes.set(name, shared + PATH);
    memory.heap.words[(shared >> 2) + Word.pathLength] = name.length;
    memory.region('net')[NetWord.shared] = shared;
    memory.region('net')[NetWord.kind] = WireKind.mpi;
  }

  static attach(memory: NodeMemory): MpiWires {
    const { bytes, words } = memory.heap;
    const shared = memory.region('net')[NetWord.shared];
    const path = Buffer.from(
      bytes.slice(shared + PATH, shared + PATH + words[(shared >> 2) + Word.pathLength]),
    ).toString();
    return new MpiWires(memory, loadMpi(['mpich', 'openmpi'], path));
  }

  constructor(memory: NodeMemory, library: MpiLibrary) {
    const { native, abi } = library;
    const shared = memory.region('net')[NetWord.shared];
    const [at, handle] = ['uintptr_t', abi.handleType === 'int' ? 'int' : 'uintptr_t'];
    const declare = (name: string, ...parameters: string[]) => native.func(name, 'int', parameters);
    const handleOf = (value: number | string) => Number(typeof value === 'string' ? native.symbol(value) : value);
    this.heap = memory.heap;
    this.net = memory.region('net');
    this.words = memory.heap.words.subarray(shared >> 2, (shared + PATH) >> 2);
    this.heapAddress = library.addressOf(memory.heap.bytes);
    this.address = this.heapAddress + shared;
    this.library = library;
    this.world = handleOf(abi.world);
    this.byte = handleOf(abi.byte);
    this.calls = {
      send: declare('MPI_Isend', at, 'int', handle, 'int', 'int', handle, at),
      peek: declare('MPI_Iprobe', 'int', 'int', handle, at, at),
      probe: declare('MPI_Improbe', 'int', 'int', handle, at, at, at),
      count: declare('MPI_Get_count', at, handle, at),
      receive: declare('MPI_Imrecv', at, 'int', handle, at, at),
      test: declare('MPI_Test', at, at, at),
    };
  }

  isFree(): boolean {
    const { words } = this;
    return words[Word.isClosed] === 0 && ((words[Word.endOfSends] - words[Word.firstSend]) | 0) < MOST_SENDS;
  }

  send(to: number, reader: Reader, length: number): boolean {
    const { words, heap } = this;
    const block = heap.allocate(length);
    copyBytes(this.output.subarray(HEADROOM, HEADROOM + length), heap.bytes.subarray(block, block + length));
    if (!this.enter()) return true;
    const entry = sendAt(words[Word.endOfSends]++);
    words[entry + 2] = block;
    this.calls.send(this.heapAddress + block, length, this.byte, to, Tag.direct + reader, this.world, this.at(entry));
    for (let tests = 0; tests < MOST_TESTS && !this.finishSends(); tests++);
    this.leave();
    // Whoever next reads a lent source finishes the send. Otherwise the service thread may be in a long pause.
    return this.net[NetWord.lent] !== 0;
  }

  /** The one source is `Reader.worker`. The service thread alone reads the other, and needs no lock for that. */
  read(reader: number, receive: Receive): boolean {
    const { words, heap } = this;
    const intake = intakeOf(reader);
    if (!this.enter()) return true;
    this.finishSends();
    const isForService = words[intake + Intake.block] === 0 && !this.beginReceiving(reader);
    const block = words[intake + Intake.block];
    let isWhole = false;
    for (let tests = 0; block !== 0 && tests < MOST_TESTS && !isWhole; tests++) {
      isWhole = this.isDone(intake + Intake.request);
    }
    this.leave();
    if (!isWhole) return !isForService;
    words[intake + Intake.block] = 0;
    receive(words[intake + Intake.source], heap.bytes.subarray(block, block + words[intake + Intake.length]));
    heap.free(block);
    return true;
  }

  /** Whether a message is on its way in or out, which only further calls will finish. */
  isBusyFor(reader: number): boolean {
    const { words } = this;
    const isUnderway = words[intakeOf(reader) + Intake.block] !== 0 || words[Word.firstSend] !== words[Word.endOfSends];
    return words[Word.isClosed] === 0 && isUnderway;
  }

  close(): void {
    if (!this.enter()) return;
    this.words[Word.isClosed] = 1;
    this.leave();
  }

  /** Gives false if a worker finds nothing but what is for the service thread. */
  private beginReceiving(reader: number): boolean {
    const { words, calls, world } = this;
    const { anySource, sourceField, tagField } = this.library.abi;
    const intake = intakeOf(reader);
    const flag = this.at(Word.flag);
    const status = this.at(Word.status);
    const message = this.at(intake + Intake.message);
    let isOwn = true;
    if (reader === Reader.worker) {
      if (calls.peek(anySource, Tag.any, world, flag, status) !== 0 || words[Word.flag] === 0) return true;
      isOwn = words[Word.status + tagField] === Tag.direct + reader;
    }
    if (calls.probe(anySource, Tag.direct + reader, world, flag, message, status) !== 0) return false;
    if (words[Word.flag] === 0) return isOwn;
    calls.count(status, this.byte, this.at(intake + Intake.length));
    const length = words[intake + Intake.length];
    const block = this.heap.allocate(length);
    words[intake + Intake.source] = words[Word.status + sourceField];
    words[intake + Intake.block] = block;
    calls.receive(this.heapAddress + block, length, this.byte, message, this.at(intake + Intake.request));
    return true;
  }

  /** Says whether none is left. */
  private finishSends(): boolean {
    const { words } = this;
    for (; words[Word.firstSend] !== words[Word.endOfSends]; words[Word.firstSend]++) {
      const entry = sendAt(words[Word.firstSend]);
      if (!this.isDone(entry)) return false;
      this.heap.free(words[entry + 2]);
    }
    return true;
  }

  private isDone(request: number): boolean {
    return (
      this.calls.test(this.at(request), this.at(Word.flag), this.at(Word.status)) === 0 && this.words[Word.flag] !== 0
    );
  }

  private at(word: number): number {
    return this.address + 4 * word;
  }

  /** MPI takes one call at a time. Holds the lock on return only if it gives true. */
  private enter(): boolean {
    lock(this.net, NetWord.wireLock);
    if (this.words[Word.isClosed] === 0) return true;
    this.leave();
    return false;
  }

  private leave(): void {
    unlock(this.net, NetWord.wireLock);
  }
}

function sendAt(number: number): number {
  return Word.sends + (number & (MOST_SENDS - 1)) * SEND_WORDS;
}

function intakeOf(reader: number): number {
  return Word.intakes + reader * Intake.words;
}
