import type { Future } from '../../base/future.ts';
import { SERVICE } from '../../net/address.ts';
import { Counter, type Stats } from '../../shared/counters.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Client } from '../client.ts';
import { freedError } from '../errors.ts';
import type { Pins } from '../pins.ts';
import { Atomic } from './atomic.ts';
import { Cache } from './cache.ts';
import { Directory } from './directory.ts';
import { Feeds } from './feeds.ts';
import { PageFences } from './fences.ts';
import { Fetcher } from './fetcher.ts';
import { Lifecycle } from './lifecycle.ts';
import { Mover } from './mover.ts';
import { Opener } from './opener.ts';
import { PinScan } from './pinned.ts';
import { Relays } from './relays.ts';
import { Router } from './router.ts';
import type { Segment } from './segment.ts';
import { SingleAccess } from './single-access.ts';
import { Stages } from './stages.ts';
import { Writer } from './writer.ts';

/** The protocol of one node, on its service thread. Each part has one job and reaches the others through this. */
export class Service {
  readonly client: Client;
  readonly thread: Thread;
  readonly node: number;
  readonly pins: Pins;
  readonly segments = new Map<number, Segment>();
  readonly lifecycle: Lifecycle;
  readonly router: Router;
  readonly directory: Directory;
  readonly feeds: Feeds;
  readonly relays: Relays;
  readonly cache: Cache;
  readonly fetcher: Fetcher;
  readonly writer: Writer;
  readonly mover: Mover;
  readonly atomic: Atomic;
  readonly stages: Stages;
  readonly opener: Opener;
  readonly singleAccess: SingleAccess;
  readonly fences: PageFences;
  private readonly counters: Float64Array;

  constructor(client: Client) {
    this.client = client;
    this.thread = client.thread;
    this.node = client.thread.settings.node;
    this.pins = client.pins;
    this.counters = client.thread.memory.counters(SERVICE);
    this.router = new Router(this);
    this.directory = new Directory(this);
    this.feeds = new Feeds(this);
    this.relays = new Relays(this);
    this.cache = new Cache(this);
    this.lifecycle = new Lifecycle(this);
    this.fetcher = new Fetcher(this);
    this.writer = new Writer(this);
    this.mover = new Mover(this);
    this.atomic = new Atomic(this);
    this.stages = new Stages(this);
    this.opener = new Opener(this);
    this.singleAccess = new SingleAccess(this);
    this.fences = new PageFences(this);
  }

  segment(id: number): Segment {
    const segment = this.segments.get(id);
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
