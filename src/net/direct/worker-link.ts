import { Counter } from '../../shared/counters.ts';
import type { NodeMemory } from '../../shared/node-memory.ts';
import { nodeOf, SERVICE, threadOf } from '../address.ts';
import { deliver, letterFromPacket } from '../letter.ts';
import {
  FENCED,
  feedsOf,
  flawOf,
  type Header,
  headLength,
  isWellAddressed,
  lengthOf,
  type Message,
  NO_BYTES,
  readMessage,
  serialOf,
  TO_WORKERS,
  writeHead,
} from '../message.ts';
import type { Fences } from '../post.ts';
import { LinkWords, NetWord, sourcesIn } from './link-words.ts';
import { MOST_DIRECT_MESSAGE_BYTES, Packer } from './packer.ts';
import { type DirectWires, HEADROOM } from './wires.ts';

export interface WorkerLinkOptions {
  readonly settings: { readonly node: number; readonly nodes: number };
  readonly memory: NodeMemory;
  readonly counters: Float64Array;
  readonly wires: DirectWires;
  readonly fences: Fences;
  /** Runs this thread's handler of a message for the service thread. */
  handle(message: Message): void;
  /** Leaves a packet to the service thread. */
  handOn(from: number, packet: Uint8Array): void;
  callService(): void;
  fail(cause: unknown): void;
}

/** A worker's own use of the links. Whatever is not plain, or not its turn, it leaves to the service thread. See README.md. */
export class WorkerLink {
  readonly words: LinkWords;
  private readonly options: WorkerLinkOptions;
  private readonly packer: Packer;
  private arrivals = 0;
  private lent = 0;
  private sources: number[] = [];

  constructor(options: WorkerLinkOptions) {
    this.options = options;
    this.words = new LinkWords(options.memory);
    this.packer = new Packer(options.wires, this.words);
  }

  /** Says whether it has sent the message. */
  send(header: Header, fields: Uint8Array, parts: readonly Uint8Array[]): boolean {
    const { words, packer, options } = this;
    const payloadLength = lengthOf(parts);
    if (fields.length + payloadLength > MOST_DIRECT_MESSAGE_BYTES || !this.takeTurn()) return false;
    let isDone = true;
    try {
      const to = nodeOf(header.to);
      if (!options.wires.isFree(to)) return false;
      const feeds = header.flags & FENCED ? this.release(to) : NO_BYTES;
      if (feeds === undefined) return false;
      writeHead(options.wires.output, HEADROOM, header, fields, payloadLength);
      isDone = packer.send(header, headLength(fields.length), parts, feeds);
    } catch (error) {
      // A release that is half made has lost writes, so this must not pass for an error of the task.
      options.fail(error);
    } finally {
      words.endTurn();
    }
    options.counters[Counter.messages]++;
    if (!isDone) options.callService();
    return true;
  }

  /** Reads the sources that are lent, unless another thread is doing so. Says whether there was a packet. */
  poll(): boolean {
    const { arrivals } = this;
    this.words.whileReading(this.readLent);
    return this.arrivals !== arrivals;
  }

  /** For a worker that has prepared to sleep. The last one gives the sources back. */
  leave(): void {
    const { memory, callService } = this.options;
    if (this.words.lent !== 0 && memory.sleepingWorkers() >= memory.workers) callService();
  }

  takeTurn(): boolean {
    if (!this.words.takeTurn()) return false;
    if (this.isServiceClear()) return true;
    this.words.endTurn();
    return false;
  }

  /** A message of this thread must not overtake one that the service thread still has, in either direction. */
  isServiceClear(): boolean {
    return this.words.words[NetWord.isClear] !== 0 && this.options.memory.mailbox(SERVICE).isEmpty();
  }

  isNext(from: number, packet: Uint8Array): boolean {
    return serialOf(packet) === this.words.nextToHandle(from);
  }

  release(to: number): Uint8Array | undefined {
    return this.options.fences.quick?.release(to);
  }

  acquire(from: number, packet: Uint8Array): boolean {
    return this.options.fences.quick?.acquire(from, feedsOf(packet)) === true;
  }

  private readonly readLent = (): void => {
    const { wires, memory, callService } = this.options;
    const { lent } = this.words;
    if (lent !== this.lent) this.sources = sourcesIn(lent);
    this.lent = lent;
    this.words.words[NetWord.wasPolled] = 1;
    for (const source of this.sources) {
      if (!wires.read(source, this.receive) && memory.mailbox(SERVICE).isEmpty()) callService();
    }
  };

  private readonly receive = (from: number, packet: Uint8Array): void => {
    this.arrivals++;
    this.words.words[NetWord.arrivals]++;
    if (!this.take(from, packet)) this.options.handOn(from, packet);
  };

  private take(from: number, packet: Uint8Array): boolean {
    const { words } = this;
    const { memory, settings, handle } = this.options;
    if (flawOf(packet) !== undefined) return false;
    const message = readMessage(packet, 0);
    const isForWorkers = (message.flags & TO_WORKERS) !== 0;
    if (!isForWorkers || !isWellAddressed(from, message, settings, memory.workers) || !this.takeTurn()) return false;
    try {
      if (!this.isNext(from, packet)) return false;
      if (message.flags & FENCED && !this.acquire(from, packet)) return false;
      words.noteHandled(from, serialOf(packet));
      if (threadOf(message.to) === SERVICE) handle(message);
      else deliver(memory, threadOf(message.to), letterFromPacket(memory.heap, packet));
      return true;
    } finally {
      words.endTurn();
    }
  }
}
