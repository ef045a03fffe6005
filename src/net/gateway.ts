import type { Clock } from '../base/clock.ts';
import { Counter } from '../shared/counters.ts';
import type { Pointer } from '../shared/heap.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { nodeOf, SERVICE, threadOf } from './address.ts';
import { Lender } from './direct/lender.ts';
import { LinkWords, NetWord } from './direct/link-words.ts';
import { MOST_DIRECT_MESSAGE_BYTES, Packer } from './direct/packer.ts';
import { Sequencer } from './direct/sequencer.ts';
import { FenceQueue } from './fence-queue.ts';
import { contentsOf, deliver, letterFromPacket } from './letter.ts';
import { kept, Links } from './links.ts';
import {
  DIRECT,
  FENCED,
  feedsOf,
  flawOf,
  type Header,
  headLength,
  isWellAddressed,
  lengthOf,
  type Message,
  messageLength,
  NO_BYTES,
  readHeader,
  readMessage,
  serialOf,
  setSerial,
  writeHead,
} from './message.ts';
import type { Fences } from './post.ts';
import { COPIED_BELOW, type Transport } from './transport.ts';

export interface GatewayOptions {
  readonly memory: NodeMemory;
  readonly transport: Transport;
  readonly fences: Fences;
  readonly batching: boolean;
  readonly clock: Clock;
  fail(cause: unknown): void;
  /** Runs the handler of a message for the service thread. */
  handle(message: Message): void;
  /** Runs the handlers of what is in the service thread's mailbox. */
  readMail(): boolean;
}

/**
 * Where messages leave and enter a node, on its service thread. Work comes in turns: a drain, a packet, a send from
 * a timer. Fences begin and the transport is flushed as the outermost turn ends, so that its messages share both.
 * Between two turns, a worker may take one.
 */
export class Gateway {
  private readonly options: GatewayOptions;
  private readonly links: Links;
  private readonly releases: FenceQueue<{ to: number; header: Header; parts: readonly Uint8Array[] }>;
  private readonly acquires: FenceQueue<Pointer>;
  private readonly counters: Float64Array;
  private readonly words: LinkWords;
  private readonly sequencer: Sequencer;
  private readonly lender: Lender | undefined;
  private readonly packer: Packer | undefined;
  private depth = 0;
  /** What the transport reported inside a turn, or before the layers above had their handlers. */
  private postponed: (() => void)[] = [];
  private hasAcquiredMail = false;

  constructor(options: GatewayOptions) {
    const { memory, transport, fences, clock, fail } = options;
    this.options = options;
    this.counters = memory.counters(SERVICE);
    this.words = new LinkWords(memory);
    this.sequencer = new Sequencer(this.words, (from, packet) => this.admit(from, packet));
    this.links = new Links(transport, options.batching);
    this.releases = new FenceQueue(
      (packets) => fences.releaseAll(packets.every(({ to }) => to === packets[0].to) ? packets[0].to : undefined),
      (packets) => this.inTurn(() => packets.map(({ header, parts }) => this.leave(header, parts))),
      fail,
    );
    this.acquires = new FenceQueue(
      () => fences.acquireAll(),
      (letters) => this.inTurn(() => letters.map((letter) => this.deliverAcquired(letter))),
      fail,
    );
    const receive = (from: number, packet: Uint8Array): void => {
      const bytes = this.isBusy ? new Uint8Array(packet) : packet;
      this.whenFree(() => this.receive(from, bytes));
    };
    const { words } = this;
    const open = transport.openWires;
    this.depth++;
    transport.listen({
      receive,
      writable: (to) => this.whenFree(() => this.links.resume(to)),
      lost: (_, cause) => fail(cause),
    });
    this.lender = open && new Lender({ memory, clock, words, open, receive, inTurn: (work) => this.inTurn(work) });
    this.packer = this.lender && new Packer(this.lender.wires, words);
    if (open !== undefined) words.open(transport.nodes);
    this.depth--;
  }

  get hasPostponed(): boolean {
    return this.postponed.length > 0;
  }

  drain(): boolean {
    const hadPostponed = this.hasPostponed;
    return this.inTurn(() => this.catchUp()) || hadPostponed;
  }

  /** Sends a message of the service thread. Large parts of the payload are not copied. */
  send(header: Header, fields: Uint8Array, payload: readonly Uint8Array[]): void {
    const head = Buffer.allocUnsafe(headLength(fields.length));
    writeHead(head, 0, header, fields, lengthOf(payload));
    this.inTurn(() => this.transmit(header, [head, ...payload]));
  }

  /** Sends the letter of another thread, which may be freed afterwards. */
  forward(header: Header, letter: Pointer): void {
    const { bytes } = this.options.memory.heap;
    const start = contentsOf(letter);
    const packet = bytes.subarray(start, start + messageLength(bytes, start));
    this.transmit(header, [packet.length < COPIED_BELOW ? packet : packet.slice()]);
  }

  /** Only in a turn, as is `attend`. */
  receive(from: number, packet: Uint8Array): void {
    const flaw = flawOf(packet);
    if (flaw !== undefined) throw garbled(from, flaw);
    if (this.lender === undefined || serialOf(packet) === 0) this.admit(from, packet);
    else this.sequencer.add(from, packet);
    // What is missing may lie in a source that busy workers do not read.
    if (!this.sequencer.isEmpty) this.lender?.readLent();
  }

  attend(): void {
    this.lender?.attend();
  }

  private transmit(header: Header, parts: readonly Uint8Array[]): void {
    this.counters[Counter.messages]++;
    if (header.flags & FENCED) this.releases.add({ to: nodeOf(header.to), header, parts: kept(parts) });
    else this.leave(header, parts);
  }

  private leave(header: Header, parts: readonly Uint8Array[]): void {
    const { lender, links } = this;
    const to = nodeOf(header.to);
    const isDirect = header.flags & DIRECT && !links.isHolding && lengthOf(parts) <= MOST_DIRECT_MESSAGE_BYTES;
    if (isDirect && lender?.wires.isFree(to)) {
      // What came before it should not arrive after it, and wait to be put in order.
      links.flush();
      if (!this.packer?.send(header, 0, parts, NO_BYTES)) lender.attend();
      return;
    }
    if (lender !== undefined) {
      const serial = this.words.nextToSend(to);
      setSerial(parts[0], 0, serial);
      this.words.noteSent(to, serial);
    }
    links.send(to, parts);
  }

  private admit(from: number, packet: Uint8Array): void {
    const { memory, transport, fences } = this.options;
    const header = readHeader(packet, 0);
    if (!isWellAddressed(from, header, transport, memory.workers))
      throw garbled(from, 'its sender or receiver is wrong');
    const feeds = feedsOf(packet);
    if (feeds.length > 0) fences.takeFeeds?.(from, feeds);
    const thread = threadOf(header.to);
    if (header.flags & FENCED) this.acquires.add(letterFromPacket(memory.heap, packet));
    else if (thread === SERVICE) this.options.handle(readMessage(packet, 0));
    else deliver(memory, thread, letterFromPacket(memory.heap, packet));
  }

  /** Also a letter for this thread goes by mail, so that no handler runs inside the code of a fence. */
  private deliverAcquired(letter: Pointer): void {
    const { memory } = this.options;
    const thread = threadOf(readHeader(memory.heap.bytes, contentsOf(letter)).to);
    deliver(memory, thread, letter);
    if (thread === SERVICE) this.hasAcquiredMail = true;
  }

  private get isBusy(): boolean {
    return this.depth > 0 || this.hasPostponed;
  }

  private whenFree(event: () => void): void {
    if (this.isBusy) {
      this.postponed.push(event);
      this.options.memory.alert(SERVICE);
      return;
    }
    this.inTurn(() => {
      event();
      // Saves a trip through the event loop where the acquire had nothing to wait for.
      this.acquires.advance();
      if (this.hasAcquiredMail) this.catchUp();
    });
  }

  private catchUp(): boolean {
    if (this.hasPostponed) for (const event of this.postponed.splice(0)) event();
    this.hasAcquiredMail = false;
    return this.options.readMail();
  }

  private inTurn<T>(work: () => T): T | undefined {
    const { turns } = this.options.fences;
    const isOutermost = this.depth++ === 0;
    let hasTurn = false;
    try {
      if (isOutermost) {
        this.words.awaitTurn();
        hasTurn = true;
        // A turn that fails leaves the links to this thread.
        this.words.words[NetWord.isClear] = 0;
        turns?.beginTurn();
      }
      const result = work();
      if (isOutermost) this.endTurn();
      return result;
    } catch (error) {
      this.options.fail(error);
      return undefined;
    } finally {
      this.depth--;
      if (hasTurn) this.words.endTurn();
    }
  }

  private endTurn(): void {
    const { releases, acquires, links } = this;
    while (releases.isDue || acquires.isDue) {
      releases.advance();
      acquires.advance();
    }
    links.flush();
    this.options.fences.turns?.endTurn();
    const isClear = releases.isEmpty && acquires.isEmpty && this.sequencer.isEmpty && !links.isHolding;
    this.words.words[NetWord.isClear] = isClear ? 1 : 0;
  }
}

export function garbled(node: number, flaw: string, cause?: unknown): Error {
  const advice = 'Check that all nodes run the same version of untied.';
  return new Error(`A message from node ${node} is garbled: ${flaw}. ${advice}`, cause ? { cause } : undefined);
}
