import { Envelope } from './envelopes.ts';
import { fromJson, type Link, type LinkHandler } from './link.ts';

export const TICK_MS = 1000;
/** Ticks, not time: a process that was paused counts one tick for the whole pause, and so blames nobody for it. */
const SILENT_TICKS_LIMIT = 7;

export interface Loss {
  readonly node: number;
  readonly reason: string;
}

export interface PeerEvents {
  receive(from: number, packet: Uint8Array): void;
  writable(to: number): void;
  /** Seen on this link, or told by the peer about a third node. */
  loss(loss: Loss): void;
  /** The peer has a link to every node. */
  ready(): void;
  /** What node 0 says of forming a new cluster. */
  order(order: unknown): void;
  /** The peer has closed in order. */
  left(node: number): void;
  /** The link is over, in order or not. */
  done(node: number): void;
}

/** One other node: backpressure, liveness and the goodbye on its link. README.md has the protocol. */
export class Peer implements LinkHandler {
  readonly node: number;
  readonly link: Link;
  hasUnflushed = false;
  private readonly events: PeerEvents;
  private readonly maxUnsent: number;
  private isFull = false;
  private saidGoodbye = false;
  private heardGoodbye = false;
  private sentSincePing = false;
  private awaitsPong = false;
  private receivedSinceTick = false;
  private silentTicks = 0;

  constructor(node: number, link: Link, maxUnsent: number, events: PeerEvents) {
    this.node = node;
    this.link = link;
    this.maxUnsent = maxUnsent;
    this.events = events;
  }

  /** Whether both sides said goodbye and nothing is under way between them. */
  get hasParted(): boolean {
    return this.heardGoodbye && this.link.unsent === 0;
  }

  send(parts: readonly Uint8Array[]): boolean {
    if (this.saidGoodbye || this.link.endReason !== undefined) return true;
    this.link.add(Envelope.packet, parts);
    this.sentSincePing = true;
    if (this.link.unsent > this.maxUnsent) this.isFull = true;
    return !this.isFull;
  }

  /** Nothing follows a goodbye, so that whoever has read one knows that the wire is empty. */
  signal(kind: number, ...body: Uint8Array[]): void {
    if (this.saidGoodbye) return;
    this.saidGoodbye = kind === Envelope.goodbye;
    this.link.sendNow(kind, ...body);
  }

  /** `isSpoke`: the link has node 0 at one end, and so is watched even when idle. */
  tick(isSpoke: boolean): void {
    const isWatched = isSpoke || this.awaitsPong || this.saidGoodbye;
    this.silentTicks = isWatched && !this.link.heard ? this.silentTicks + 1 : 0;
    this.link.heard = false;
    if (this.silentTicks >= SILENT_TICKS_LIMIT) {
      this.link.end(`it has not answered for ${(SILENT_TICKS_LIMIT * TICK_MS) / 1000} s, so it is frozen or cut off`);
    } else if (!isSpoke && this.sentSincePing && !this.awaitsPong) {
      this.sentSincePing = false;
      this.awaitsPong = true;
      this.signal(Envelope.ping);
    } else if (isSpoke || this.receivedSinceTick || this.link.reader.isInsideEnvelope) {
      this.signal(Envelope.beat);
    }
    this.receivedSinceTick = false;
  }

  envelope(kind: number, body: Uint8Array): void {
    switch (kind) {
      case Envelope.packet:
        this.receivedSinceTick = true;
        this.events.receive(this.node, body);
        break;
      case Envelope.beat:
        break;
      case Envelope.ping:
        this.signal(Envelope.pong);
        break;
      case Envelope.pong:
        this.awaitsPong = false;
        break;
      case Envelope.ready:
        this.events.ready();
        break;
      case Envelope.loss:
        this.events.loss(fromJson<Loss>(body));
        break;
      case Envelope.order:
        if (this.node === 0) this.events.order(fromJson(body));
        break;
      case Envelope.goodbye:
        this.heardGoodbye = true;
        this.signal(Envelope.goodbye);
        this.events.left(this.node);
        this.written();
        break;
      default:
        this.link.end('it does not follow the protocol');
    }
  }

  written(): void {
    if (this.isFull && this.link.unsent <= this.maxUnsent / 2) {
      this.isFull = false;
      this.events.writable(this.node);
    }
    if (this.hasParted) this.link.end('it has closed');
  }

  broken(reason: string): void {
    if (!this.heardGoodbye) this.events.loss({ node: this.node, reason });
    this.events.done(this.node);
  }
}
