import { Future, fulfilled, REJECTED, rejected } from '../base/future.ts';
import { TrafficCounter } from '../shared/counters.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { type Address, addressOf, FIRST_WORKER, MAIN, nodeOf, SERVICE, serviceOf, threadOf } from './address.ts';
import { decodeFields, encodeFields, encodeRefusal } from './fields.ts';
import { Gateway, garbled } from './gateway.ts';
import { contentsOf, deliver, writeLetter } from './letter.ts';
import { BACKGROUND, FENCED, type Header, type Message, partsOf, Role, readMessage } from './message.ts';
import type { Fences, Kind, Payload, Post, Received, Reply } from './post.ts';
import type { Transport } from './transport.ts';

export interface PostOptions {
  readonly settings: { readonly node: number; readonly nodes: number };
  readonly index: number;
  readonly memory: NodeMemory;
  readonly fail: (cause: unknown) => void;
  /** For the service thread, where there are several nodes. */
  readonly transport?: Transport;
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

type Handler = (fields: never, from: Address, payload: Uint8Array) => unknown;
type AnyKind = Kind<unknown, unknown>;

function flagsOf(kind: AnyKind, fenced: boolean | undefined): number {
  return (fenced ? FENCED : 0) | (kind.background ? BACKGROUND : 0);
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

  constructor({ settings, index, memory, fail, transport, fences = NO_FENCES, batching = true }: PostOptions) {
    this.address = addressOf(settings.node, index);
    this.node = settings.node;
    this.nodes = settings.nodes;
    this.index = index;
    this.memory = memory;
    this.fail = fail;
    this.counters = memory.counters(index);
    const handle = (message: Message) => this.handle(message);
    const readMail = () => this.readMail();
    this.gateway = transport && new Gateway({ memory, transport, fences, batching, fail, handle, readMail });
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
    const letter = local || gateway === undefined ? writeLetter(memory.heap, header, fields, partsOf(payload)) : 0;
    if (!(header.flags & BACKGROUND)) this.counters[TrafficCounter.sent]++;
    if (letter === 0) gateway?.send(header, fields, partsOf(payload));
    else deliver(memory, local ? threadOf(to) : SERVICE, letter);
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
