import type { OpenWires } from './direct/wires.ts';

export interface TransportListener {
  /** One whole packet. Its bytes are valid only during the call. */
  receive(from: number, packet: Uint8Array): void;
  /** A link that `send` called full has room again. */
  writable(to: number): void;
  /** The node died, froze or was cut off. Nothing more comes from it. */
  lost(node: number, cause: Error): void;
}

/** Reliable, ordered packets between nodes. Only the service thread uses it. */
export interface Transport {
  readonly node: number;
  readonly nodes: number;
  /** Call once, before `send`. Packets that came earlier are kept for the listener. */
  listen(listener: TransportListener): void;
  /**
   * Queues the parts as one packet, and always takes it. False asks the caller to hold back until `writable`.
   * Parts under `COPIED_BELOW` bytes are copied at once; the others are read later, in place.
   */
  send(to: number, parts: readonly Uint8Array[]): boolean;
  /** Sends what is queued. Small packets queued between two calls travel together. */
  flush(): void;
  close(): Promise<void>;
  /** Where it has wires that workers can use too. Call it once. */
  readonly openWires?: OpenWires;
}

export const COPIED_BELOW = 16 * 1024;
