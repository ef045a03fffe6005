import { FULFILLED, Future } from '../../base/future.ts';
import { Flag } from '../array-memory.ts';
import { all, Underway } from '../futures.ts';
import type { Shape } from '../shape.ts';
import type { Host } from './core/host.ts';
import type { Segment } from './core/segment.ts';

/** In milliseconds. Long enough to gather many arrays, and short enough that a release seldom has to wait for them. */
const GATHERING = 10;

/** Tells the other nodes of the arrays that were made on this one alone. No release ends before they all know. */
export class Announcer {
  private readonly host: Host;
  private readonly createOnAll: (shapes: Shape[]) => Future<void>;
  private readonly orders = new Underway();
  private readonly waiting: Segment[] = [];

  constructor(host: Host, createOnAll: (shapes: Shape[]) => Future<void>) {
    this.host = host;
    this.createOnAll = createOnAll;
  }

  get isDone(): boolean {
    return this.waiting.length === 0 && this.orders.futures.size === 0;
  }

  add(segment: Segment): void {
    if (this.waiting.push(segment) === 1) this.host.thread.clock.after(GATHERING, () => this.send());
  }

  /** Gives what also waits until all nodes have the arrays so far. */
  after(release: Future<void>): Future<void> {
    if (this.isDone) return release;
    this.send();
    return all([release, this.orders.ended()]);
  }

  private send(): void {
    const segments = this.waiting.splice(0).filter(({ isFreed }) => !isFreed);
    if (segments.length === 0) return;
    // It is under way before it leaves, since sending ends a turn, and workers then learn whether they may release.
    const ticket = new Future<void>();
    this.orders.add(ticket);
    const order = this.createOnAll(segments.map(({ shape }) => shape));
    order.subscribe(() => {
      if (order.state !== FULFILLED) return this.host.thread.fail(order.value);
      for (const { memory } of segments) memory.lower(Flag.unannounced);
      ticket.settle(FULFILLED, undefined);
    });
  }
}
