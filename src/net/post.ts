import type { Future } from '../base/future.ts';
import type { Address } from './address.ts';

/** The first id of each layer's 32 kinds of message. */
export const KINDS = { net: 0, scheduler: 32, dsm: 64, sync: 96, runtime: 128, tools: 160, loops: 192 } as const;

/** A kind of active message. `Fields` and `Answer` are plain values, copied on the way. */
export interface Kind<Fields, Answer = never> {
  readonly id: number;
  readonly name: string;
  /** The message is an edge of the DAG: across nodes, the sender's node releases first and the receiver's acquires. */
  readonly fenced?: boolean;
  /** The same for the reply to a request. */
  readonly fencedReply?: boolean;
  /** It goes on while the program does nothing, as a plea for work does, so `trafficOf` leaves it and its reply out. */
  readonly background?: boolean;
  /** Never set; it carries the types. */
  readonly types?: [Fields, Answer];
}

/**
 * Raw bytes beside the fields; several parts arrive joined. Between threads they are copied before `send` returns.
 * From the service thread to another node they are not: leave them unchanged until the peer has answered.
 */
export type Payload = Uint8Array | readonly Uint8Array[];

export interface Reply<Answer> {
  readonly answer: Answer;
  readonly payload?: Payload;
}

/** A received payload is valid only until the handler or listener returns. */
export interface Received<Answer> {
  readonly answer: Answer;
  readonly payload: Uint8Array;
}

/** What the memory layer does on an edge that crosses nodes. Both are called on the service thread. */
export interface Fences {
  /** `next` is given if all that waits for this release goes to that one node, behind whatever the release sends there. */
  releaseAll(next?: number): Future<void>;
  acquireAll(): Future<void>;
}

/**
 * Active messages between any two threads of the cluster; each thread has one `Post`.
 *
 * A handler never runs inside `send`. Unfenced messages from one thread to another keep their order, and so do
 * fenced ones; a fenced message never overtakes an unfenced one.
 */
export interface Post {
  readonly address: Address;
  send<Fields>(to: Address, kind: Kind<Fields>, fields: Fields, payload?: Payload): void;
  /**
   * Reaches every thread of every node that handles the kind, this one too. It fans out as a tree, so on
   * other nodes a later message of the same sender may come first.
   */
  broadcast<Fields>(kind: Kind<Fields>, fields: Fields): void;
  on<Fields>(kind: Kind<Fields>, handler: (fields: Fields, from: Address, payload: Uint8Array) => void): void;
  /** Rejects with what the serving handler threw or rejected with. */
  request<Fields, Answer>(
    to: Address,
    kind: Kind<Fields, Answer>,
    fields: Fields,
    payload?: Payload,
  ): Future<Received<Answer>>;
  serve<Fields, Answer>(
    kind: Kind<Fields, Answer>,
    handler: (fields: Fields, from: Address, payload: Uint8Array) => Reply<Answer> | Future<Reply<Answer>>,
  ): void;
  /** Runs the handlers of what is in this thread's mailbox. Says whether there was anything. */
  drain(): boolean;
  hasMail(): boolean;
  /** Requests of this thread that have no reply yet. */
  readonly openRequests: number;
}
