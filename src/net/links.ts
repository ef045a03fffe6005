import { COPIED_BELOW, type Transport } from './transport.ts';

type Parts = readonly Uint8Array[];

/** The parts as they may be kept: the transport would have copied the small ones at once, so their senders reuse them. */
export function kept(parts: Parts): Parts {
  return parts.map((part) => (part.length < COPIED_BELOW ? new Uint8Array(part) : part));
}

/** The sending side of a transport. It holds packets back, in order, for each link that is full. */
export class Links {
  private readonly transport: Transport;
  private readonly batching: boolean;
  private readonly held = new Map<number, Parts[]>();
  private unflushed = false;

  constructor(transport: Transport, batching: boolean) {
    this.transport = transport;
    this.batching = batching;
  }

  get isHolding(): boolean {
    return this.held.size > 0;
  }

  send(to: number, parts: Parts): void {
    const queue = this.held.size > 0 ? this.held.get(to) : undefined;
    if (queue !== undefined) queue.push(kept(parts));
    else if (!this.transmit(to, parts)) this.held.set(to, []);
    if (!this.batching) this.flush();
  }

  resume(to: number): void {
    const queue = this.held.get(to);
    if (queue === undefined) return;
    let sent = 0;
    let room = true;
    while (room && sent < queue.length) room = this.transmit(to, queue[sent++]);
    if (room) this.held.delete(to);
    else queue.splice(0, sent);
  }

  flush(): void {
    if (!this.unflushed) return;
    this.unflushed = false;
    this.transport.flush();
  }

  private transmit(to: number, parts: Parts): boolean {
    this.unflushed = true;
    return this.transport.send(to, parts);
  }
}
