import { drive } from '../../../base/drive.ts';
import { FULFILLED, type Future } from '../../../base/future.ts';
import type { Steps } from '../../../base/op.ts';
import type { ArrayMemory } from '../../array-memory.ts';
import { all, DONE } from '../../futures.ts';
import { Block } from '../../page-table.ts';
import type { Range } from '../../ranges.ts';
import { NodeWord } from '../../region.ts';
import type { Directory } from './directory.ts';
import { type Fetcher, STALE } from './fetcher.ts';
import type { Host } from './host.ts';
import type { Pinned, PinScan } from './pinned.ts';
import type { Router } from './router.ts';
import type { PageCopy, Segment } from './segment.ts';
import type { Writer } from './writer.ts';

interface Parts {
  readonly host: Host;
  readonly router: Router;
  readonly directory: Directory;
  readonly fetcher: Fetcher;
  readonly writer: Writer;
}

/** Neither fence looks at an array or a page that is clean or kept, and neither sends anything unless some page needs it. */
export class PageFences {
  private readonly parts: Parts;
  private readonly region: Int32Array;
  private lastAcquire = DONE;

  constructor(parts: Parts) {
    this.parts = parts;
    this.region = parts.host.thread.memory.region('dsm');
  }

  /** Whether an acquire would now have nothing to do. */
  get isAcquired(): boolean {
    const { host, router } = this.parts;
    return host.watched.size === 0 && router.exchanges.futures.size === 0 && this.lastAcquire.state === FULFILLED;
  }

  releaseAll(next?: number): Future<void> {
    const { host, writer, directory } = this.parts;
    host.count('releases', 1);
    const pins = host.scanPins();
    writer.collect(this.written(pins), pins, next);
    const flushes = [...writer.unflushed].map((segment) => writer.flush(segment));
    // What an earlier release, an eviction or a move has begun to send may hold writes that this release stands for.
    return all([...flushes, writer.patches.ended(), directory.noticesAnswered(next)]);
  }

  acquireAll(): Future<void> {
    const { host } = this.parts;
    host.count('acquires', 1);
    this.region[NodeWord.acquires]++;
    if (this.isAcquired) host.count('pagesKept', host.kept.size);
    else this.lastAcquire = drive(this.acquire(this.lastAcquire));
    return this.lastAcquire;
  }

  /** The copies that this node may not keep. */
  doubtful(): PageCopy[] {
    return [...this.parts.host.watched];
  }

  /** Drops the watched blocks of a hidden page, but for those under a pin, which it gives. */
  invalidate({ segment, page }: PageCopy, pinned: Pinned): Range[] {
    const stale: Range[] = [];
    for (const run of segment.runsIn(segment.rangeOf(page), Block.watched, Block.watched)) {
      const used = pinned.any.within(run.from, run.to);
      for (const part of used) segment.change(part, 0, Block.stale);
      for (const unused of segment.runsIn(run, Block.stale, 0))
        segment.change(unused, Block.present | Block.watched, 0);
      if (used.length > 0) stale.push(run);
    }
    segment.noteDoubt(page);
    segment.publish(page);
    return stale;
  }

  private written(pins: PinScan): Set<Segment> {
    const { host } = this.parts;
    const { dirtyArrays, thread } = host;
    const listed: ArrayMemory[] = [];
    dirtyArrays.take(
      (id) => host.find(id)?.memory,
      listed,
      (orphan) => thread.memory.heap.free(orphan),
    );
    const ids = [...listed.map(({ shape }) => shape.id), ...pins.arraysBeingWritten()];
    return new Set(ids.flatMap((id) => host.find(id) ?? []));
  }

  private *acquire(earlier: Future<void>): Steps<void> {
    const { host, router, fetcher } = this.parts;
    yield* earlier;
    // An answer that is on its way may be older than the writes that this acquire is for.
    yield* router.exchanges.ended();
    const doubtful = this.doubtful().sort((left, right) => left.page - right.page);
    host.count('pagesKept', host.kept.size);
    host.count('pagesInvalidated', doubtful.length);
    for (const { segment, page } of doubtful) segment.hide(page);
    doubtful.at(-1)?.segment.memory.barrier();
    const pins = host.scanPins();
    const stale = new Map<Segment, Range[]>();
    for (const copy of doubtful) {
      const { segment } = copy;
      for (const run of this.invalidate(copy, pins.on(segment.id))) {
        if (stale.get(segment)?.push(run) === undefined) stale.set(segment, [run]);
      }
    }
    yield* all(Array.from(stale, ([segment, runs]) => drive(fetcher.fill(segment, runs, STALE))));
  }
}
