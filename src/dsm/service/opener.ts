import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { isFirstTouch } from '../layout.ts';
import type { Mode, Staged, Tile, ViewRequest } from '../messages.ts';
import { Use } from '../pins.ts';
import { ABSENT } from './fetcher.ts';
import { type Range, Ranges } from './ranges.ts';
import { ReadAhead } from './read-ahead.ts';
import type { Segment } from './segment.ts';
import type { Service } from './service.ts';
import { IN_MIRROR, MUST_WAIT } from './stages.ts';

/** Reading ahead by no more than this goes in the request of the miss itself. */
const SMALL_BYTES = 64 * 1024;
/** The shares of the cache that one read-ahead and one prefetch may fill. */
const READ_AHEAD_SHARE = 1 / 8;
const PREFETCH_SHARE = 1 / 2;

/** Opens the views that threads cannot open by themselves, and fetches ahead of them. */
export class Opener {
  private readonly service: Service;
  private readonly readAheads = new WeakMap<Segment, ReadAhead>();

  constructor(service: Service) {
    this.service = service;
  }

  *open(segment: Segment, request: ViewRequest): Steps<Staged | undefined> {
    const { stages, pins, mover, cache } = this.service;
    const { from, to, mode } = request;
    const range = { from, to };
    const pages = segment.pagesIn(range);
    const isWritable = mode !== 'read';
    yield* mover.claim(segment, pages);
    for (;;) {
      segment.checkAlive();
      const view = stages.place(segment, range, isWritable);
      if (view === MUST_WAIT) {
        yield* stages.closed.next();
        continue;
      }
      const slot = view === IN_MIRROR ? request.slot : view.slot;
      const withdraw = () => (view === IN_MIRROR ? stages.unpin(slot) : stages.close(view.handle));
      pins.pin(slot, isWritable ? Use.writing : Use.reading);
      let wait: Future<void> | undefined;
      try {
        wait = cache.admit(segment, pages, true);
        if (wait === undefined) {
          yield* this.prepare(segment, range, pages, mode);
          return view === IN_MIRROR ? undefined : stages.load(view);
        }
      } catch (error) {
        withdraw();
        throw error;
      }
      withdraw();
      yield* wait;
    }
  }

  *prefetch(segment: Segment, { from, to, rows, stride }: Tile): Steps<void> {
    const tile = new Ranges();
    for (let row = 0; row < rows; row++) {
      const range = inTransfers(segment, { from: from + row * stride, to: to + row * stride });
      tile.add(range.from, range.to);
    }
    if (isFirstTouch(segment.shape.layout)) yield* this.service.mover.claim(segment, pagesOf(segment, tile.list));
    segment.checkAlive();
    this.admitAhead(segment, tile.list, PREFETCH_SHARE);
    yield* this.service.fetcher.fill(segment, tile.list, ABSENT);
  }

  /** The range is pinned and has its copies. Whatever this makes true of a page stays true, also if the page moves. */
  *prepare(segment: Segment, range: Range, pages: readonly number[], mode: Mode): Steps<void> {
    const { fetcher, writer } = this.service;
    if (mode !== 'write') {
      this.fetchAround(segment, range, pages);
      yield* fetcher.fill(segment, [range], ABSENT);
    }
    for (const page of mode === 'read' ? [] : pages) {
      while (mode === 'write' && segment.busy.has(page)) yield* segment.busy.get(page) as Future<void>;
      const copy = segment.copies.get(page);
      if (copy === undefined) continue;
      if (mode === 'write') writer.overwrite(copy, segment.partOf(page, range));
      else writer.makeTwin(copy, segment.partOf(page, range));
      segment.publish(page);
    }
    segment.checkAlive();
  }

  /** Begins a miss together with the rest of its units of transfer, and with what is likely to be read next. */
  private fetchAround(segment: Segment, range: Range, pages: readonly number[]): void {
    const { fetcher, cache } = this.service;
    const isAbsent = (page: number) =>
      segment.copies.has(page) && segment.runsIn(segment.partOf(page, range), ABSENT.mask, ABSENT.state).length > 0;
    if (!pages.some(isAbsent)) return;
    const miss = inTransfers(segment, range);
    const readAhead = this.readAheads.get(segment) ?? new ReadAhead();
    this.readAheads.set(segment, readAhead);
    const end = readAhead.after(miss, segment.shape.transferSize, cache.limit * READ_AHEAD_SHARE);
    const wide = inTransfers(segment, { from: miss.from, to: end });
    if (wide.to - miss.to > SMALL_BYTES) fetcher.begin(segment, [miss], ABSENT);
    if (segment.pageAt(wide.from) < pages[0] || segment.pageAt(wide.to - 1) >= pages[0] + pages.length) {
      this.admitAhead(segment, [wide], 1);
    }
    fetcher.begin(segment, [wide], ABSENT);
  }

  private admitAhead(segment: Segment, ranges: readonly Range[], share: number): void {
    const { cache } = this.service;
    const pages = pagesOf(segment, ranges).filter((page) => !segment.owns(page) && !segment.isUnclaimed(page));
    cache.admitSome(segment, pages.slice(0, Math.ceil((cache.limit * share) / segment.shape.pageSize)));
  }
}

function inTransfers({ shape, memory }: Segment, { from, to }: Range): Range {
  const { transferSize, blockSize } = shape;
  const end = Math.min(Math.ceil(to / transferSize) * transferSize, memory.blocks * blockSize);
  return { from: from - (from % transferSize), to: end };
}

function pagesOf(segment: Segment, ranges: readonly Range[]): number[] {
  return [...new Set(ranges.flatMap((range) => segment.pagesIn(range)))];
}
