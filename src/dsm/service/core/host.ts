import type { Future } from '../../../base/future.ts';
import { SERVICE } from '../../../net/address.ts';
import { Counter, type Stats } from '../../../shared/counters.ts';
import type { Thread } from '../../../thread/thread.ts';
import type { Catalog } from '../../catalog.ts';
import type { Client } from '../../client.ts';
import type { DirtyArrays } from '../../dirty-arrays.ts';
import { freedError } from '../../errors.ts';
import type { Pins } from '../../pins.ts';
import { PinScan } from './pinned.ts';
import type { Filing, PageCopy, Segment } from './segment.ts';

/** A node as every part of the protocol sees it: its thread, its arrays and its pins. */
export class Host implements Filing {
  readonly thread: Thread;
  readonly node: number;
  readonly pins: Pins;
  readonly dirtyArrays: DirtyArrays;
  readonly counters: Float64Array;
  readonly segments = new Map<number, Segment>();
  readonly watched = new Set<PageCopy>();
  readonly kept = new Set<PageCopy>();
  private readonly catalog: Catalog;

  constructor({ thread, pins, dirtyArrays, catalog }: Client) {
    this.catalog = catalog;
    this.thread = thread;
    this.node = thread.settings.node;
    this.pins = pins;
    this.dirtyArrays = dirtyArrays;
    this.counters = thread.memory.counters(SERVICE);
  }

  /** For an id from a thread of this node, which may have made the array only just now. */
  find(id: number): Segment | undefined {
    if (!this.segments.has(id)) this.catalog.collect();
    return this.segments.get(id);
  }

  segment(id: number): Segment {
    const segment = this.find(id);
    if (segment === undefined) throw freedError('array');
    return segment;
  }

  scanPins(): PinScan {
    return new PinScan(this.pins.scan());
  }

  count(name: keyof Stats, amount: number): void {
    this.counters[Counter[name]] += amount;
  }

  /** For work that nobody waits for. Freeing the array ends it quietly; any other failure is the runtime's. */
  inBackground(segment: Segment, work: Future<unknown>): void {
    work.subscribe(() => {
      try {
        work.take();
      } catch (error) {
        if (!segment.isFreed) this.thread.fail(error);
      }
    });
  }
}
