import { type Clock, systemClock } from '../base/clock.ts';
import { Future, fulfilled, REJECTED, rejected } from '../base/future.ts';
import { TrafficCounter } from '../shared/counters.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { type Address, addressOf, FIRST_WORKER, MAIN, nodeOf, SERVICE, serviceOf, threadOf } from './address.ts';
import { LinkWords } from './direct/link-words.ts';
import type { DirectWires } from './direct/wires.ts';
import { WorkerLink } from './direct/worker-link.ts';
import { decodeFields, encodeFields, encodeRefusal } from './fields.ts';
import { Gateway, garbled } from './gateway.ts';
import { contentsOf, deliver, writeLetter } from './letter.ts';
import {
  BACKGROUND,
  DIRECT,
  FENCED,
  type Header,
  type Message,
  partsOf,
  Role,
  readMessage,
  TO_SERVICE,
  TO_WORKERS,
} from './message.ts';
import { type Fences, KINDS, type Kind, type Payload, type Post, type Received, type Reply } from './post.ts';
import type { Transport } from './transport.ts';

export interface PostOptions {
  readonly settings: { readonly node: number; readonly nodes: number };
  readonly index: number;
  readonly memory: NodeMemory;
  readonly fail: (cause: unknown) => void;
  /** For the service thread, where there are several nodes. */
  readonly transport?: Transport;
  /** For a worker. It is called once the service thread has opened direct wires. */
  readonly attachWires?: (memory: NodeMemory) => DirectWires;
  readonly clock?: Clock;
  /** Not called before the first drain, send or packet after `createPost` has returned. */
  readonly fences?: Fences;
  /** False flushes after every message, to measure what batching gains. */
  readonly batching?: boolean;
}

export function createPost(options: PostOptions): Post {
  return new ThreadPost(options);
}

const NO_FENCES: Fences = { releaseAll: () => fulfilled(undefined), acquireAll: () => fulfilled(undefined) };
const BROADCAST_FAN_OUT = 4;
const TICKET_MASK = 2 ** 30 - 1;

/** From a worker to its service thread. The first has the sender's node, and a packet as payload. */
const HAND_ON: Kind<number> = { id: KINDS.net + 30, name: 'take this packet', background: true };
const ATTEND: Kind<undefined> = { id: KINDS.net + 31, name: 'attend to the wires', background: true };

type Handler = (fields: never, from: Address, payload: Uint8Array) => unknown;
type AnyKind = Kind<unknown, unknown>;

const DIRECT_FLAGS = { toWorkers: TO_WORKERS, toService: TO_SERVICE };

function flagsOf(kind: AnyKind, fenced: boolean | undefined): number {
  return (fenced ? FENCED : 0) | (kind.background ? BACKGROUND : 0) | (kind.direct ? DIRECT_FLAGS[kind.direct] : 0);
}

class PendingReply<Answer> extends Future<Received<Answer>> {
  readonly kind: AnyKind;
  readonly server: Address;

  constructor(kind: AnyKind, server: Address) {
    super();
    this.kind = kind;
    this.server = server;
  }

  override describe(): string {
    return `the reply of node ${nodeOf(this.server)} to "${this.kind.name}"`;
  }
}

class ThreadPost implements Post {
  readonly address: Address;
  private readonly node: number;
  private readonly nodes: number;
  private readonly index: number;
  private readonly memory: NodeMemory;
  private readonly fail: (cause: unknown) => void;
  private readonly counters: Float64Array;
  private readonly listeners = new Map<number, Handler>();
  private readonly servers = new Map<number, { kind: AnyKind; handler: Handler }>();
  private readonly requests = new Map<number, Future<Received<unknown>>>();
  private lastTicket = 0;
  private readonly gateway: Gateway | undefined;

  private readonly options: PostOptions;
  private readonly linkWords: LinkWords | undefined;
  private attached: WorkerLink | undefined = undefined;

  constructor(options: PostOptions) {
    const {
      settings,
      index,
      memory,
      fail,
      transport,
      fences = NO_FENCES,
      batching = true,
      clock = systemClock,
    } = options;
    this.options = options;
    this.linkWords =
      options.attachWires && index >= FIRST_WORKER && settings.nodes > 1 ? new LinkWords(memory) : undefined;
    this.address = addressOf(settings.node, index);
    this.node = settings.node;
    this.nodes = settings.nodes;
    this.index = index;
    this.memory = memory;
    this.fail = fail;
    this.counters = memory.counters(index);
    const handle = (message: Message) => this.handle(message);
    const readMail = () => this.readMail();
    this.gateway = transport && new Gateway({ memory, transport, fences, batching, clock, fail, handle, readMail });
    if (transport === undefined) return;
    this.on(HAND_ON, (from, worker, packet) => {
      if (nodeOf(worker) !== this.node) throw garbled(nodeOf(worker), 'its kind is for the threads of one node');
      this.gateway?.receive(from, packet);
    });
    this.on(ATTEND, () => this.gateway?.attend());
  }

  get hasDirectLinks(): boolean {
    return this.link !== undefined;
  }

  get needsPolling(): boolean {
    return this.link !== undefined && this.link.words.lent !== 0;
  }

  takeTurn(): boolean {
    return this.link?.takeTurn() === true;
  }

  endTurn(): void {
    this.link?.words.endTurn();
  }

  poll(): boolean {
    try {
      return this.link?.poll() === true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  stopPolling(): void {
    this.link?.leave();
  }

  get openRequests(): number {
    return this.requests.size;
  }

  on<Fields>(kind: Kind<Fields>, handler: (fields: Fields, from: Address, payload: Uint8Array) => void): void {
    this.listeners.set(kind.id, handler);
  }

  serve<Fields, Answer>(kind: Kind<Fields, Answer>, handler: Handler): void {
    this.servers.set(kind.id, { kind, handler });
  }

  send<Fields>(to: Address, kind: Kind<Fields>, fields: Fields, payload?: Payload): void {
    this.dispatch(this.header(kind.id, Role.notice, flagsOf(kind, kind.fenced), to, 0), encodeFields(fields), payload);
  }

  broadcast<Fields>(kind: Kind<Fields>, fields: Fields): void {
    const header = this.header(kind.id, Role.branch, flagsOf(kind, kind.fenced), this.address, 0);
    this.spread(header, encodeFields(fields).slice());
  }

  request<Fields, Answer>(to: Address, kind: Kind<Fields, Answer>, fields: Fields, payload?: Payload) {
    do this.lastTicket = (this.lastTicket + 1) & TICKET_MASK;
    while (this.requests.has(this.lastTicket));
    const header = this.header(kind.id, Role.request, flagsOf(kind, kind.fenced), to, this.lastTicket);
    const reply = new PendingReply<Answer>(kind, to);
    this.requests.set(header.ticket, reply);
    try {
      this.dispatch(header, encodeFields(fields), payload);
      return reply;
    } catch (error) {
      this.requests.delete(header.ticket);
      return rejected<Received<Answer>>(error);
    }
  }

  hasMail(): boolean {
    return !this.memory.mailbox(this.index).isEmpty() || this.gateway?.hasPostponed === true;
  }

  drain(): boolean {
    return this.gateway === undefined ? this.readMail() : this.hasMail() && this.gateway.drain();
  }

  private get link(): WorkerLink | undefined {
    if (this.attached === undefined && this.linkWords?.isOpen) this.attached = this.attach();
    return this.attached;
  }

  private attach(): WorkerLink {
    const { settings, memory, attachWires, fences = NO_FENCES } = this.options;
    const service = serviceOf(this.node);
    return new WorkerLink({
      settings,
      memory,
      counters: this.counters,
      wires: (attachWires as (memory: NodeMemory) => DirectWires)(memory),
      fences,
      handle: (message) => this.handle(message),
      handOn: (from, packet) => this.send(service, HAND_ON, from, packet),
      callService: () => this.send(service, ATTEND, undefined),
      fail: this.fail,
    });
  }

  private header(kind: number, role: Role, flags: number, to: Address, ticket: number, from = this.address): Header {
    return { kind, role, flags, from, to, ticket };
  }

  private dispatch(header: Header, fields: Uint8Array, payload?: Payload): void {
    const { memory, gateway } = this;
    const { to } = header;
    const local = nodeOf(to) === this.node;
    if (!(to >= 0 && nodeOf(to) < this.nodes) || (local && threadOf(to) >= FIRST_WORKER + memory.workers)) {
      throw new RangeError(`There is no thread ${threadOf(to)} on node ${nodeOf(to)} to send a message to.`);
    }
    const parts = partsOf(payload);
    // A worker is awake while it sends, so no wave of the deadlock check can find this handled and not yet counted.
    const isSent = !local && (header.flags & DIRECT) !== 0 && this.link?.send(header, fields, parts) === true;
    const letter = !isSent && (local || gateway === undefined) ? writeLetter(memory.heap, header, fields, parts) : 0;
    if (!(header.flags & BACKGROUND)) this.counters[TrafficCounter.sent]++;
    if (letter !== 0) deliver(memory, local ? threadOf(to) : SERVICE, letter);
    else gateway?.send(header, fields, parts);
  }

  /** Passes a broadcast to the threads of this node, and to its children in a tree whose root is the sender's node. */
  private spread({ kind, flags, from }: Header, fields: Uint8Array): void {
    const { node, nodes } = this;
    for (let thread = 0; thread < FIRST_WORKER + this.memory.workers; thread++) {
      if (thread === MAIN && node !== 0) continue;
      this.dispatch(this.header(kind, Role.leaf, flags, addressOf(node, thread), 0, from), fields);
    }
    const root = nodeOf(from);
    const first = ((node - root + nodes) % nodes) * BROADCAST_FAN_OUT + 1;
    for (let rank = first; rank < Math.min(nodes, first + BROADCAST_FAN_OUT); rank++) {
      this.dispatch(this.header(kind, Role.branch, flags, serviceOf((root + rank) % nodes), 0, from), fields);
    }
  }

  /** Takes only what has come by now, so a handler that writes to its own thread cannot keep it here. */
  private readMail(): boolean {
    const { heap } = this.memory;
    const mailbox = this.memory.mailbox(this.index);
    if (!mailbox.collect()) return false;
    for (let letter = mailbox.shift(); letter !== 0; letter = mailbox.shift()) {
      const message = readMessage(heap.bytes, contentsOf(letter));
      if (message.to === this.address) this.handle(message);
      else this.gateway?.forward(message, letter);
      heap.free(letter);
    }
    return true;
  }

  private handle(message: Message): void {
    try {
      if (message.role === Role.request) this.answer(message);
      else if (message.role === Role.branch) this.spread(message, message.fields);
      else if (message.role === Role.notice || message.role === Role.leaf) this.notify(message);
      else this.takeReply(message);
    } catch (error) {
      this.fail(error);
    }
    if (!(message.flags & BACKGROUND)) this.counters[TrafficCounter.handled]++;
  }

  private notify(message: Message): void {
    const listener = this.listeners.get(message.kind);
    if (listener !== undefined) listener(fieldsOf(message), message.from, message.payload);
    else if (message.role !== Role.leaf) throw unexpected(message);
  }

  private answer(request: Message): void {
    const server = this.servers.get(request.kind);
    if (server === undefined) throw unexpected(request);
    const fields = fieldsOf(request);
    const { from, ticket } = request;
    let outcome: unknown;
    try {
      outcome = server.handler(fields, from, request.payload);
    } catch (error) {
      outcome = rejected(error);
    }
    const reply = outcome instanceof Future ? outcome : fulfilled(outcome);
    reply.subscribe(() => this.reply(server.kind, from, ticket, reply));
  }

  private reply(kind: AnyKind, to: Address, ticket: number, outcome: Future<Reply<unknown>>): void {
    const flags = flagsOf(kind, kind.fencedReply);
    try {
      const { answer, payload } = outcome.take();
      this.dispatch(this.header(kind.id, Role.answer, flags, to, ticket), encodeFields(answer), payload);
    } catch (error) {
      this.dispatch(this.header(kind.id, Role.refusal, flags, to, ticket), encodeRefusal(error));
    }
  }

  private takeReply(message: Message): void {
    const reply = this.requests.get(message.ticket);
    if (reply === undefined) throw garbled(nodeOf(message.from), 'it answers no request');
    const answer = fieldsOf(message);
    this.requests.delete(message.ticket);
    if (message.role === Role.refusal) reply.settle(REJECTED, answer);
    else reply.resolve({ answer, payload: message.payload });
  }
}

function fieldsOf(message: Message): never {
  try {
    return decodeFields(message.fields) as never;
  } catch (error) {
    throw garbled(nodeOf(message.from), 'its fields cannot be decoded', error);
  }
}

function unexpected({ kind, from, to }: Header): Error {
  return garbled(nodeOf(from), `thread ${threadOf(to)} of node ${nodeOf(to)} does not handle its kind, ${kind}`);
}
