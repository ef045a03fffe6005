import type { NodeMemory } from '../../shared/node-memory.ts';

/** Who is to read a packet: a worker that waits, if there is one, or the service thread. */
export const Reader = { worker: 0, service: 1 } as const;
export type Reader = (typeof Reader)[keyof typeof Reader];

/** A packet is written with this much room before it, which the wire may use. */
export const HEADROOM = 8;
export const MOST_DIRECT_BYTES = 2 ** 20;

/** The bytes are valid only during the call. */
export type Receive = (from: number, packet: Uint8Array) => void;

/**
 * One thread's way to the wires that all threads of its node share. They are reliable, but keep no order with each other
 * or with the links. Where a method gives false, the service thread is to `attend`.
 */
export interface DirectWires {
  /** Where the packet to send is written, after the headroom. Memory that is not touched costs nothing. */
  readonly output: Uint8Array;
  /** Only under the node's turn, as is `send`. */
  isFree(to: number): boolean;
  /** It takes the packet, whether or not all of it can leave now. */
  send(to: number, reader: Reader, length: number): boolean;
  /** A source is one or several wires for workers. Only for one that is lent, and under the reading lock. */
  read(source: number, receive: Receive): boolean;
}

export interface ServiceWires extends DirectWires {
  /** Says whether it could. From now on only `read` takes anything from the source. */
  stopListening(source: number): boolean;
  /** Says whether it could. It cannot while `read` has only the start of a packet. */
  listen(source: number): boolean;
  /** Under the node's turn. Gives false if it is to be called again soon. */
  attend(): boolean;
}

/** What the wires tell the service thread. */
export interface WireListener {
  readonly receive: Receive;
  /** After some packets for workers. */
  afterReading(source: number): void;
  /** For wires that cannot wake a thread: has the source read now. */
  read(source: number): void;
}

export type OpenWires = (memory: NodeMemory, listener: WireListener) => ServiceWires;
