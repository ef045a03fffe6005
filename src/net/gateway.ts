import { Counter } from '../shared/counters.ts';
import type { Pointer } from '../shared/heap.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { FIRST_WORKER, MAIN, nodeOf, SERVICE, threadOf } from './address.ts';
import { FenceQueue } from './fence-queue.ts';
import { contentsOf, deliver, letterFromPacket } from './letter.ts';
import { kept, Links } from './links.ts';
import {
  FENCED,
  flawOf,
  type Header,
  headLength,
  lengthOf,
  type Message,
  messageLength,
  Role,
  readHeader,
  readMessage,
  writeHead,
} from './message.ts';
import type { Fences } from './post.ts';
import { COPIED_BELOW, type Transport } from './transport.ts';

export interface GatewayOptions {
  readonly memory: NodeMemory;
  readonly transport: Transport;
  readonly fences: Fences;
  readonly batching: boolean;
  fail(cause: unknown): void;
  /** Runs the handler of a message for the service thread. */
  handle(message: Message): void;
  /** Runs the handlers of what is in the service thread's mailbox. */
  readMail(): boolean;
}

/**
 * Where messages leave and enter a node, on its service thread. Work comes in turns: a drain, a packet, a send from
 * a timer. Fences begin and the transport is flushed as the outermost turn ends, so that its messages share both.
 */
export class Gateway {
  private readonly options: GatewayOptions;
  private readonly links: Links;
  private readonly releases: FenceQueue<{ to: number; parts: readonly Uint8Array[] }>;
  private readonly acquires: FenceQueue<Pointer>;
  private readonly counters: Float64Array;
  private depth = 0;
  /** What the transport reported inside a turn, or before the layers above had their handlers. */
  private postponed: (() => void)[] = [];
  private hasAcquiredMail = false;

  constructor(options: GatewayOptions) {
    const { memory, transport, fences, fail } = options;
    this.options = options;
    this.counters = memory.counters(SERVICE);
    this.links = new Links(transport, options.batching);
    this.releases = new FenceQueue(
      (packets) => fences.releaseAll(packets.every(({ to }) => to === packets[0].to) ? packets[0].to : undefined),
      (packets) => this.inTurn(() => packets.map(({ to, parts }) => this.links.send(to, parts))),
      fail,
    );
    this.acquires = new FenceQueue(
      () => fences.acquireAll(),
      (letters) => this.inTurn(() => letters.map((letter) => this.deliverAcquired(letter))),
      fail,
    );
    this.depth++;
    transport.listen({
      receive: (from, packet) => {
        const bytes = this.isBusy ? new Uint8Array(packet) : packet;
        this.whenFree(() => this.receive(from, bytes));
      },
      writable: (to) => this.whenFree(() => this.links.resume(to)),
      lost: (_node, cause) => fail(cause),
    });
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

  private transmit(header: Header, parts: readonly Uint8Array[]): void {
    this.counters[Counter.messages]++;
    const to = nodeOf(header.to);
    if (header.flags & FENCED) this.releases.add({ to, parts: kept(parts) });
    else this.links.send(to, parts);
  }

  private receive(from: number, packet: Uint8Array): void {
    const { memory } = this.options;
    const flaw = flawOf(packet);
    if (flaw !== undefined) throw garbled(from, flaw);
    const header = readHeader(packet, 0);
    if (!this.isWellAddressed(from, header)) throw garbled(from, 'its sender or receiver is wrong');
    const thread = threadOf(header.to);
    if (header.flags & FENCED) this.acquires.add(letterFromPacket(memory.heap, packet));
    else if (thread === SERVICE) this.options.handle(readMessage(packet, 0));
    else deliver(memory, thread, letterFromPacket(memory.heap, packet));
  }

  private isWellAddressed(link: number, { role, from, to }: Header): boolean {
    const { transport, memory } = this.options;
    const thread = threadOf(to);
    if (nodeOf(to) !== transport.node || thread >= FIRST_WORKER + memory.workers) return false;
    if (role === Role.branch) return thread === SERVICE && nodeOf(from) < transport.nodes;
    return nodeOf(from) === link && (thread !== MAIN || transport.node === 0);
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
    this.depth++;
    try {
      const result = work();
      if (this.depth === 1) this.endTurn();
      return result;
    } catch (error) {
      this.options.fail(error);
      return undefined;
    } finally {
      this.depth--;
    }
  }

  private endTurn(): void {
    while (this.releases.isDue || this.acquires.isDue) {
      this.releases.advance();
      this.acquires.advance();
    }
    this.links.flush();
  }
}

export function garbled(node: number, flaw: string, cause?: unknown): Error {
  const advice = 'Check that all nodes run the same version of untied.';
  return new Error(`A message from node ${node} is garbled: ${flaw}. ${advice}`, cause ? { cause } : undefined);
}
