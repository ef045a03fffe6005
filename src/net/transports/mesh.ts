import type { OpenWires } from '../direct/wires.ts';
import type { Transport, TransportListener } from '../transport.ts';
import { type BufferSizes, Envelope } from './envelopes.ts';
import type { Lines, News } from './lines.ts';
import { type Link, toJson } from './link.ts';
import type { Pacer } from './pacer.ts';
import { type Loss, Peer, type PeerEvents, TICK_MS } from './peer.ts';

/** How long a failing node waits for its peers to take its last words. */
const ABORT_GRACE_MS = 1000;

const DOUBT_MS = 2 * TICK_MS;

/** How a node stops: having parted from every peer, after losing one, or by its own failure. */
export type Ending = 'orderly' | 'bereft' | 'failed';

/** What lies under all the links of a node and must be stopped with them. */
export interface Carrier {
  readonly openWires?: OpenWires;
  paceBy?(pacer: Pacer): void;
  stop(ending: Ending): void;
}

/** A transport made of one link to each other node. */
export class Mesh implements Transport, Lines<unknown> {
  readonly node: number;
  readonly nodes: number;
  /** Resolves when node 0 has closed in order. */
  readonly ended: Promise<void>;
  /** Resolves when this node has all its links, and on node 0 when every node has. Rejects at a loss before that. */
  readonly complete: Promise<void>;
  private readonly sizes: BufferSizes;
  private readonly carrier: Carrier | undefined;
  private readonly peers: (Peer | undefined)[];
  private readonly unflushed: Peer[] = [];
  private readonly lostNodes = new Set<number>();
  private readonly beforeListening: ((listener: TransportListener) => void)[] = [];
  private readonly events: PeerEvents;
  private readonly earlyNews: News<never>[] = [];
  private follower = (news: News<never>): void => void this.earlyNews.push(news);
  private isRetired = false;
  private listener: TransportListener | undefined = undefined;
  private ticker: NodeJS.Timeout | undefined = undefined;
  private stopping: Promise<void> | undefined = undefined;
  private onLinkDone: (() => void) | undefined = undefined;
  private resolveEnded = (): void => {};
  private settleComplete = (_loss?: Error): void => {};
  /** Links still to add, and on node 0 also nodes still to report that they have theirs. */
  private awaited: number;

  constructor(node: number, nodes: number, sizes: BufferSizes, carrier?: Carrier) {
    this.node = node;
    this.nodes = nodes;
    this.sizes = sizes;
    this.carrier = carrier;
    this.peers = Array.from({ length: nodes }, () => undefined);
    this.ended = new Promise((resolve) => {
      this.resolveEnded = resolve;
    });
    this.complete = new Promise((resolve, reject) => {
      this.settleComplete = (loss) => (loss === undefined ? resolve() : reject(loss));
    });
    this.complete.catch(() => {});
    this.awaited = (node === 0 ? 2 : 1) * (nodes - 1);
    if (nodes === 1) this.settleComplete();
    this.events = {
      receive: (from, packet) => this.receive(from, packet),
      writable: (to) => this.isRetired || this.listener?.writable(to),
      loss: (loss) => this.lose(loss),
      ready: () => this.countDown(),
      order: (order) => this.follower({ order: order as never }),
      left: (peer) => {
        if (peer !== 0) return;
        this.resolveEnded();
        this.follower('ended');
      },
      done: (peer) => {
        this.peers[peer] = undefined;
        this.onLinkDone?.();
      },
    };
  }

  add(node: number, link: Link): void {
    const peer = new Peer(node, link, this.sizes.unsent, this.events);
    this.peers[node] = peer;
    this.ticker ??= setInterval(() => {
      for (const each of this.peers) each?.tick(this.node === 0 || each.node === 0);
    }, TICK_MS);
    link.attach(peer);
    this.countDown();
  }

  /** `complete` is to wait for this as well. */
  awaitToo(readiness: Promise<void>): void {
    this.awaited++;
    void readiness.then(() => this.countDown());
  }

  get openWires(): OpenWires | undefined {
    return this.carrier?.openWires;
  }

  /** For a direct wire that has ended. Its node may be closing, so its link has a moment to say so, or to tell the cause. */
  doubt(node: number, reason: string): void {
    setTimeout(() => this.isRetired || this.peers[node]?.link.end(reason), DOUBT_MS).unref();
  }

  get survivors(): number[] {
    return this.peers.flatMap((peer, node) => (peer === undefined || this.lostNodes.has(node) ? [] : [node]));
  }

  retire(): void {
    this.isRetired = true;
    this.carrier?.stop('bereft');
  }

  tell(node: number, order: unknown): void {
    this.peers[node]?.signal(Envelope.order, toJson(order));
  }

  follow(follower: (news: News<never>) => void): void {
    this.follower = follower;
    for (const news of this.earlyNews.splice(0)) this.follower(news);
  }

  paceBy(pacer: Pacer): void {
    this.carrier?.paceBy?.(pacer);
  }

  listen(listener: TransportListener): void {
    // What came earlier is handed over later, so that the listener never runs inside this call.
    const start = (): void => {
      for (const replay of this.beforeListening.splice(0)) replay(listener);
      this.listener = listener;
    };
    if (this.beforeListening.length === 0) start();
    else queueMicrotask(start);
  }

  send(to: number, parts: readonly Uint8Array[]): boolean {
    if (this.isRetired) return true;
    const peer = this.peers[to];
    if (peer === undefined) {
      if (to !== this.node && to in this.peers) return true;
      throw new RangeError(`Node ${this.node} of ${this.nodes} has no link to node ${to}.`);
    }
    if (!peer.hasUnflushed) {
      peer.hasUnflushed = true;
      this.unflushed.push(peer);
    }
    return peer.send(parts);
  }

  flush(): void {
    for (let peer = this.unflushed.pop(); peer !== undefined; peer = this.unflushed.pop()) {
      peer.hasUnflushed = false;
      peer.link.flush();
    }
  }

  /** Delivers what is queued and parts from every peer. For them it is no loss. */
  close(): Promise<void> {
    this.stopping ??= this.closeInOrder();
    return this.stopping;
  }

  /** This node has failed: every peer's listener gets `lost` with the cause. Under MPI it ends the whole job. */
  abort(cause: unknown): Promise<void> {
    this.stopping ??= this.fail(cause instanceof Error ? cause.message : String(cause));
    return this.stopping;
  }

  private countDown(): void {
    if (--this.awaited > 0) return;
    this.peers[0]?.signal(Envelope.ready);
    this.settleComplete();
  }

  private async closeInOrder(): Promise<void> {
    for (const peer of this.peers) peer?.signal(Envelope.goodbye);
    await this.linksDone();
    this.stop(this.lostNodes.size === 0 ? 'orderly' : 'bereft');
  }

  private async fail(reason: string): Promise<void> {
    this.tellAll({ node: this.node, reason });
    const grace = setTimeout(() => {
      for (const peer of this.peers) peer?.link.end('this node has failed');
    }, ABORT_GRACE_MS);
    await this.linksDone();
    clearTimeout(grace);
    this.stop('failed');
  }

  private linksDone(): Promise<void> {
    return new Promise((resolve) => {
      this.onLinkDone = () => {
        if (this.peers.every((peer) => peer === undefined)) resolve();
      };
      this.onLinkDone();
    });
  }

  private stop(ending: Ending): void {
    clearInterval(this.ticker);
    this.carrier?.stop(ending);
  }

  private receive(from: number, packet: Uint8Array): void {
    if (this.stopping !== undefined || this.isRetired) return;
    if (this.listener !== undefined) {
      this.listener.receive(from, packet);
    } else {
      const kept = packet.slice();
      this.beforeListening.push((listener) => listener.receive(from, kept));
    }
  }

  private lose(loss: Loss): void {
    const { node, reason } = loss;
    if (node === this.node || this.lostNodes.has(node)) return;
    this.lostNodes.add(node);
    this.peers[node]?.link.end(reason);
    if (this.stopping !== undefined) return;
    // Told before this node can react by failing too, so every node blames the same one first.
    this.tellAll(loss);
    const cause = new Error(`node ${node} was lost: ${reason}`);
    this.settleComplete(cause);
    this.follower({ lost: node, cause });
    if (this.isRetired) return;
    if (this.listener !== undefined) this.listener.lost(node, cause);
    else this.beforeListening.push((listener) => listener.lost(node, cause));
  }

  private tellAll(loss: Loss): void {
    const body = toJson(loss);
    for (const peer of this.peers) peer?.signal(Envelope.loss, body);
  }
}
