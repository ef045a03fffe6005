import type { Future } from '../../base/future.ts';
import { cacheLimitError } from '../errors.ts';
import { cacheLimitOf } from '../limits.ts';
import type { PinScan } from './pinned.ts';
import { Block, PageCopy, type Segment } from './segment.ts';
import type { Service } from './service.ts';

/** Each eviction makes this much more room than it must, so that the next misses find some. */
const SPARE_SHARE = 1 / 16;
const ALL_STATES = 0xff;

/** The copies of other nodes' pages, bounded in bytes. Those that no miss has asked for the longest go first. */
export class Cache {
  readonly limit: number;
  private readonly service: Service;
  private readonly copies = new Set<PageCopy>();
  private bytes = 0;

  constructor(service: Service) {
    this.service = service;
    this.limit = cacheLimitOf(service.thread.settings);
  }

  /**
   * Makes copies for pages that are pinned, or gives something to wait for before trying again. Throws if the open
   * views alone are over the limit. Pins that are brief may go over it, so that `get` and `set` never fail.
   */
  admit(segment: Segment, pages: readonly number[], isForView: boolean): Future<void> | undefined {
    const missing = this.refresh(segment, pages);
    const needed = missing.length * segment.shape.pageSize;
    if (needed === 0) return undefined;
    const backlog = this.service.writer.backlogOver(this.limit / 2);
    if (backlog !== undefined) return backlog;
    if (!this.makeRoom(needed)) {
      const pins = this.service.scanPins();
      const viewed = isForView ? needed + this.viewedBytes(pins) : 0;
      if (viewed > this.limit) throw cacheLimitError(segment.shape.name, viewed, this.limit, segment.node);
      for (const { segment: other, page } of this.copies) if (other.busy.has(page)) return other.busy.get(page);
    }
    for (const page of missing) this.add(segment, page);
    return undefined;
  }

  /** Makes copies for as many of the pages, from the first, as there is room for. */
  admitSome(segment: Segment, pages: readonly number[]): void {
    const { pageSize } = segment.shape;
    const missing = this.refresh(segment, pages);
    this.makeRoom(Math.min(this.limit, missing.length * pageSize));
    for (const page of missing) if (this.bytes + pageSize <= this.limit) this.add(segment, page);
  }

  add(segment: Segment, page: number): PageCopy {
    const copy = new PageCopy(segment, page);
    segment.copies.set(page, copy);
    this.copies.add(copy);
    this.bytes += segment.shape.pageSize;
    return copy;
  }

  newTwin(copy: PageCopy): Uint8Array {
    this.bytes += twinBytesOf(copy);
    return copy.segment.store.spare();
  }

  /** Forgets the copy's state. Its bytes stay where they are. */
  remove(copy: PageCopy): void {
    const { segment, page } = copy;
    segment.change(segment.rangeOf(page), ALL_STATES, 0);
    segment.store.recycle(copy.twin);
    segment.copies.delete(page);
    segment.watched.delete(copy);
    segment.kept.delete(copy);
    this.copies.delete(copy);
    this.bytes -= bytesOf(copy);
  }

  /** Evicts up to that many bytes of copies, with their writes going to the owners in the background. */
  evict(bytes: number): void {
    const { service } = this;
    const victims = this.chooseVictims(bytes);
    for (const { segment, page } of victims) segment.hide(page);
    victims.at(-1)?.segment.memory.barrier();
    const pins = service.scanPins();
    const bySegment = new Map<Segment, PageCopy[]>();
    for (const copy of victims) {
      if (isPinned(copy, pins)) copy.segment.publish(copy.page);
      else if (bySegment.get(copy.segment)?.push(copy) === undefined) bySegment.set(copy.segment, [copy]);
    }
    for (const [segment, copies] of bySegment) {
      const pages = copies.map(({ page }) => page).sort((left, right) => left - right);
      const isInUse = (page: number) => segment.runsIn(segment.rangeOf(page), Block.present, Block.present).length > 0;
      service.count('evictions', pages.filter(isInUse).length);
      service.writer.send(segment, pages, pins.on(segment.id), true);
      for (const copy of copies) {
        this.remove(copy);
        segment.store.recycle(segment.store.detach(copy.page));
      }
    }
  }

  /** Moves the copies that there are to the back of the queue, and gives the pages that need one. */
  private refresh(segment: Segment, pages: readonly number[]): number[] {
    return pages.filter((page) => {
      const copy = segment.copies.get(page);
      if (copy === undefined) return !segment.owns(page);
      this.copies.delete(copy);
      this.copies.add(copy);
      return false;
    });
  }

  private makeRoom(needed: number): boolean {
    const excess = this.bytes + needed - this.limit;
    if (excess > 0 && needed <= this.limit) this.evict(excess + this.limit * SPARE_SHARE);
    return this.bytes + needed <= this.limit;
  }

  private chooseVictims(bytes: number): PageCopy[] {
    const pins = this.service.scanPins();
    const victims: PageCopy[] = [];
    let left = bytes;
    for (const copy of this.copies) {
      if (left <= 0) break;
      if (copy.segment.busy.has(copy.page) || isPinned(copy, pins)) continue;
      victims.push(copy);
      left -= bytesOf(copy);
    }
    return victims;
  }

  private viewedBytes(pins: PinScan): number {
    let bytes = 0;
    for (const { segment, page } of this.copies) {
      const { from, to } = segment.rangeOf(page);
      if (pins.on(segment.id).views.overlaps(from, to)) bytes += segment.shape.pageSize;
    }
    return bytes;
  }
}

function bytesOf(copy: PageCopy): number {
  return copy.segment.shape.pageSize + (copy.twin === undefined ? 0 : twinBytesOf(copy));
}

/** Only outside the mirror: an array that fits the cache should not be evicted for being updated. */
function twinBytesOf({ segment, page }: PageCopy): number {
  return segment.store.mirrors(page) ? 0 : segment.shape.pageSize;
}

function isPinned({ segment, page }: PageCopy, pins: PinScan): boolean {
  const { from, to } = segment.rangeOf(page);
  return pins.on(segment.id).any.overlaps(from, to);
}
