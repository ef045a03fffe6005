import { drive } from '../../base/drive.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import type { Fences } from '../../net/post.ts';
import { all, DONE } from '../futures.ts';
import { STALE } from './fetcher.ts';
import type { Pinned } from './pinned.ts';
import type { Range } from './ranges.ts';
import { Block, type PageCopy, type Segment } from './segment.ts';
import type { Service } from './service.ts';

/** Neither fence looks at a page that is clean or kept, and neither sends anything unless some page needs it. */
export class PageFences implements Fences {
  private readonly service: Service;
  private lastAcquire = DONE;

  constructor(service: Service) {
    this.service = service;
  }

  releaseAll(next?: number): Future<void> {
    const { service } = this;
    const { writer, directory } = service;
    service.count('releases', 1);
    if (service.segments.size === 0) return DONE;
    service.stages.pushAll();
    const pins = service.scanPins();
    const waits: Future<void>[] = [];
    for (const segment of service.segments.values()) {
      writer.collect(segment, pins.on(segment.id), next);
      if (segment.dirty.size > 0) waits.push(writer.flush(segment));
    }
    // What an earlier release, an eviction or a move has begun to send may hold writes that this release stands for.
    return all([...waits, writer.patches.ended(), directory.noticesAnswered(next)]);
  }

  acquireAll(): Future<void> {
    this.service.count('acquires', 1);
    if (this.service.segments.size === 0) return DONE;
    this.lastAcquire = drive(this.acquire(this.lastAcquire));
    return this.lastAcquire;
  }

  /** The copies that this node may not keep. */
  doubtful(segment: Segment): PageCopy[] {
    return [...segment.watched];
  }

  /** Drops the watched blocks of a hidden page, but for those under a pin, which it gives. */
  invalidate(copy: PageCopy, pinned: Pinned): Range[] {
    const { segment, page } = copy;
    const stale: Range[] = [];
    for (const run of segment.runsIn(segment.rangeOf(page), Block.watched, Block.watched)) {
      const used = pinned.any.within(run.from, run.to);
      for (const part of used) segment.change(part, 0, Block.stale);
      for (const unused of segment.runsIn(run, Block.stale, 0))
        segment.change(unused, Block.present | Block.watched, 0);
      if (used.length > 0) stale.push(run);
    }
    copy.doubtedAt = copy.version;
    segment.publish(page);
    return stale;
  }

  private *acquire(earlier: Future<void>): Steps<void> {
    const { service } = this;
    yield* earlier;
    // An answer that is on its way may be older than the writes that this acquire is for.
    yield* service.router.exchanges.ended();
    const doubted: { segment: Segment; copies: PageCopy[] }[] = [];
    for (const segment of service.segments.values()) {
      const copies = this.doubtful(segment);
      service.count('pagesKept', segment.kept.size);
      service.count('pagesInvalidated', copies.length);
      if (copies.length === 0) continue;
      for (const { page } of copies) segment.hide(page);
      segment.memory.barrier();
      doubted.push({ segment, copies: copies.sort((left, right) => left.page - right.page) });
    }
    if (doubted.length > 0) {
      const pins = service.scanPins();
      const refreshes = doubted.map(({ segment, copies }) => {
        const stale = copies.flatMap((copy) => this.invalidate(copy, pins.on(segment.id)));
        return stale.length === 0 ? DONE : drive(service.fetcher.fill(segment, stale, STALE));
      });
      yield* all(refreshes);
    }
    service.stages.pullAll();
    for (const { memory } of service.segments.values()) if (memory.backing.staging !== undefined) memory.voidExcerpts();
  }
}
