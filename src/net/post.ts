import type { Future } from '../base/future.ts';
import type { Address } from './address.ts';

/** The first id of each layer's 32 kinds of message. */
export const KINDS = {
  net: 0,
  scheduler: 32,
  dsm: 64,
  sync: 96,
  runtime: 128,
  tools: 160,
  loops: 192,
  frozen: 224,
} as const;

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
  /**
   * A worker sends it by itself where it can. If it goes to workers, one of them may read it, and if it is addressed to
   * the service thread, handle it too: each then needs the handler, which runs under the node's turn.
   */
  readonly direct?: 'toWorkers' | 'toService';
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

/** What the memory layer does on an edge that crosses nodes. Both fences are called on the service thread. */
export interface Fences {
  /** `next` is given if all that waits for this release goes to that one node, behind whatever the release sends there. */
  releaseAll(next?: number): Future<void>;
  acquireAll(): Future<void>;
  /** Takes the feeds that came with a message, before its acquire. */
  takeFeeds?(from: number, feeds: Uint8Array): void;
  readonly turns?: TurnListener;
  /** On a worker. */
  readonly quick?: QuickFences;
}

/** Is told when the service thread has got the node's turn, and when it is about to give it up. */
export interface TurnListener {
  beginTurn(): void;
  endTurn(): void;
}

/** Fences that wait for nothing, made by a worker that has the node's turn. One that declines has changed nothing. */
export interface QuickFences {
  /** Gives the feeds to send with the message, which may be none, or undefined if it declines. */
  release(next: number): Uint8Array | undefined;
  acquire(from: number, feeds: Uint8Array): boolean;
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
  /** Whether this thread is a worker that can send by itself. */
  readonly hasDirectLinks: boolean;
  /** Says whether this worker has got the node's turn, with nothing left to the service thread. It must send nothing to other nodes before `endTurn`. */
  takeTurn(): boolean;
  endTurn(): void;
  /** Whether packets may come that wake no thread, so that a worker which waits should `poll`. */
  readonly needsPolling: boolean;
  /** Says whether there was a packet. */
  poll(): boolean;
  /** For a worker that has prepared to sleep. */
  stopPolling(): void;
  /** Requests of this thread that have no reply yet. */
  readonly openRequests: number;
}
