import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import type { Pointer } from '../../shared/heap.ts';
import { isFirstTouch } from '../layout.ts';
import type { ElementRequest, Mode, Tile, ViewRequest } from '../messages.ts';
import { useHugePages } from '../mirror.ts';
import { Use } from '../pins.ts';
import { type Range, Ranges } from '../ranges.ts';
import type { Value } from '../shape.ts';
import type { Cache } from './cache.ts';
import { ABSENT, type Fetcher } from './core/fetcher.ts';
import type { Host } from './core/host.ts';
import type { Segment } from './core/segment.ts';
import type { Writer } from './core/writer.ts';
import type { Mover } from './mover.ts';
import { ReadAhead } from './read-ahead.ts';
import type { WorkerFetches } from './worker-fetches.ts';

/** Reading ahead by no more than this goes in the request of the miss itself. */
const SMALL_BYTES = 64 * 1024;
/** The shares of the cache that one read-ahead and one prefetch may fill. */
const READ_AHEAD_SHARE = 1 / 8;
const PREFETCH_SHARE = 1 / 2;

interface Parts {
  readonly host: Host;
  readonly fetcher: Fetcher;
  readonly writer: Writer;
  readonly cache: Cache;
  readonly mover: Mover;
  readonly workerFetches: WorkerFetches;
}

/** Gets threads the views and elements that they cannot get by themselves, and fetches ahead of them. */
export class Opener {
  private readonly parts: Parts;
  private readonly readAheads = new WeakMap<Segment, ReadAhead>();

  constructor(parts: Parts) {
    this.parts = parts;
  }

  /** Leaves the asker's slot pinned, unless it throws. */
  *open(segment: Segment, { from, to, mode, slot }: ViewRequest): Steps<undefined> {
    try {
      yield* this.enter(segment, { from, to }, mode, slot, 0);
      return undefined;
    } catch (error) {
      this.parts.host.pins.unpin(slot);
      throw error;
    }
  }

  /** Gets an element, or with a value, sets it. */
  *touch(segment: Segment, { index, value }: ElementRequest): Steps<Value | undefined> {
    const { pins, dirtyArrays } = this.parts.host;
    const { memory } = segment;
    const range = { from: index * memory.elementSize, to: (index + 1) * memory.elementSize };
    const slot = pins.reserve(segment.id, range.from, range.to);
    try {
      yield* this.enter(segment, range, value === undefined ? 'read' : 'update', slot, Use.brief);
      if (value === undefined) return memory.load(index);
      memory.poke(index, value);
      memory.markDirty(range.from, range.to);
      dirtyArrays.add(memory);
      return undefined;
    } finally {
      pins.unpin(slot);
      pins.vacate(slot);
    }
  }

  *prefetch(segment: Segment, { from, to, rows, stride }: Tile): Steps<void> {
    const { mover, fetcher } = this.parts;
    const tile = new Ranges();
    for (let row = 0; row < rows; row++) {
      const range = segment.inTransfers({ from: from + row * stride, to: to + row * stride });
      tile.add(range.from, range.to);
    }
    if (isFirstTouch(segment.shape.layout)) yield* mover.claim(segment, pagesOf(segment, tile.list));
    segment.checkAlive();
    this.admitAhead(segment, tile.list, PREFETCH_SHARE);
    yield* fetcher.fill(segment, tile.list, ABSENT);
  }

  private *enter(segment: Segment, range: Range, mode: Mode, slot: Pointer, use: number): Steps<void> {
    const { host, mover, cache, workerFetches } = this.parts;
    const pages = segment.pagesIn(range);
    yield* mover.claim(segment, pages);
    yield* workerFetches.awaitComing(segment, pages);
    for (;;) {
      segment.checkAlive();
      host.pins.pin(slot, use | (mode === 'read' ? Use.reading : Use.writing));
      const wait = cache.admit(segment, pages, use !== Use.brief);
      if (wait === undefined) break;
      host.pins.unpin(slot);
      yield* wait;
    }
    yield* this.prepare(segment, range, pages, mode);
  }

  /** The range is pinned and has its copies. Whatever this makes true of a page stays true, also if the page moves. */
  private *prepare(segment: Segment, range: Range, pages: readonly number[], mode: Mode): Steps<void> {
    const { fetcher, writer } = this.parts;
    if (mode !== 'write') {
      this.fetchAround(segment, range, pages);
      yield* fetcher.fill(segment, [range], ABSENT);
    }
    for (const page of mode === 'read' ? [] : pages) {
      if (!segment.copies.has(page)) continue;
      const part = segment.partOf(page, range);
      // Only what has a twin can be fed to its owner.
      const overwrites = mode === 'write' && segment.feedsLeft[page] === 0;
      if (mode === 'write' && !overwrites) yield* fetcher.fill(segment, [part], ABSENT);
      while (overwrites && segment.busy.has(page)) yield* segment.busy.get(page) as Future<void>;
      const copy = segment.copies.get(page);
      if (copy === undefined) continue;
      if (overwrites) writer.overwrite(copy, part);
      else writer.makeTwin(copy, part);
      segment.publish(page);
    }
    segment.checkAlive();
  }

  /** Begins a miss together with the rest of its units of transfer, and with what is likely to be read next. */
  private fetchAround(segment: Segment, range: Range, pages: readonly number[]): void {
    const { fetcher, cache } = this.parts;
    const isAbsent = (page: number) =>
      segment.copies.has(page) && segment.runsIn(segment.partOf(page, range), ABSENT.mask, ABSENT.state).length > 0;
    if (!pages.some(isAbsent)) return;
    const miss = segment.inTransfers(range);
    const readAhead = this.readAheads.get(segment) ?? new ReadAhead();
    this.readAheads.set(segment, readAhead);
    const end = readAhead.after(miss, segment.shape.transferSize, cache.limit * READ_AHEAD_SHARE);
    const wide = segment.inTransfers({ from: miss.from, to: end });
    const { fits, mirror } = segment.memory.backing;
    if (fits) useHugePages(mirror, wide.from, wide.to);
    if (wide.to - miss.to > SMALL_BYTES) fetcher.begin(segment, [miss], ABSENT);
    if (segment.pageAt(wide.from) < pages[0] || segment.pageAt(wide.to - 1) >= pages[0] + pages.length) {
      this.admitAhead(segment, [wide], 1);
    }
    fetcher.begin(segment, [wide], ABSENT);
  }

  private admitAhead(segment: Segment, ranges: readonly Range[], share: number): void {
    const { cache } = this.parts;
    const pages = pagesOf(segment, ranges).filter((page) => !segment.owns(page) && !segment.isUnclaimed(page));
    cache.admitSome(segment, pages.slice(0, Math.ceil((cache.limit * share) / segment.shape.pageSize)));
  }
}

function pagesOf(segment: Segment, ranges: readonly Range[]): number[] {
  return [...new Set(ranges.flatMap((range) => segment.pagesIn(range)))];
}
