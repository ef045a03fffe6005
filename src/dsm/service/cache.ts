import type { Future } from '../../base/future.ts';
import { cacheLimitError } from '../errors.ts';
import { cacheLimitOf } from '../limits.ts';
import { Block } from '../page-table.ts';
import { bytesOf, type Copies } from './core/copies.ts';
import type { Host } from './core/host.ts';
import type { PinScan } from './core/pinned.ts';
import type { PageCopy, Segment } from './core/segment.ts';
import type { Writer } from './core/writer.ts';
import { vacate } from './vacate.ts';

/** Each eviction makes this much more room than it must, so that the next misses find some. */
const SPARE_SHARE = 1 / 16;

/** Bounds the copies of other nodes' pages, in bytes. Those that no miss has asked for the longest go first. */
export class Cache {
  readonly limit: number;
  private readonly host: Host;
  private readonly copies: Copies;
  private readonly writer: Writer;

  constructor(host: Host, copies: Copies, writer: Writer) {
    this.host = host;
    this.copies = copies;
    this.writer = writer;
    this.limit = cacheLimitOf(host.thread.settings);
  }

  get room(): number {
    return this.limit - this.copies.bytes;
  }

  /**
   * Makes copies for pages that are pinned, or gives something to wait for before trying again. Throws if the open
   * views alone are over the limit. Pins that are brief may go over it, so that `get` and `set` never fail.
   */
  admit(segment: Segment, pages: readonly number[], isForView: boolean): Future<void> | undefined {
    const missing = this.refresh(segment, pages);
    const needed = missing.length * segment.shape.pageSize;
    if (needed === 0) return undefined;
    const backlog = this.writer.backlogOver(this.limit / 2);
    if (backlog !== undefined) return backlog;
    if (!this.makeRoom(needed)) {
      const viewed = isForView ? needed + this.viewedBytes(this.host.scanPins()) : 0;
      if (viewed > this.limit) throw cacheLimitError(segment.shape.name, viewed, this.limit, segment.node);
      for (const { segment: other, page } of this.copies.all) if (other.busy.has(page)) return other.busy.get(page);
    }
    for (const page of missing) this.copies.add(segment, page);
    return undefined;
  }

  /** Makes copies for as many of the pages, from the first, as there is room for. */
  admitSome(segment: Segment, pages: readonly number[]): void {
    const { pageSize } = segment.shape;
    const missing = this.refresh(segment, pages);
    this.makeRoom(Math.min(this.limit, missing.length * pageSize));
    for (const page of missing) if (pageSize <= this.room) this.copies.add(segment, page);
  }

  /** Evicts up to that many bytes of copies, with their writes going to the owners in the background. */
  evict(bytes: number): void {
    const { host } = this;
    const victims = this.chooseVictims(bytes);
    for (const { segment, page } of victims) segment.hide(page);
    victims.at(-1)?.segment.memory.barrier();
    const pins = host.scanPins();
    const bySegment = new Map<Segment, PageCopy[]>();
    for (const copy of victims) {
      if (isPinned(copy, pins)) copy.segment.publish(copy.page);
      else if (bySegment.get(copy.segment)?.push(copy) === undefined) bySegment.set(copy.segment, [copy]);
    }
    for (const [segment, copies] of bySegment) {
      const pages = copies.map(({ page }) => page).sort((left, right) => left - right);
      host.count('evictions', pages.filter((page) => !segment.isAll(segment.rangeOf(page), Block.present, 0)).length);
      this.writer.send(segment, pages, pins.on(segment.id), true);
      for (const copy of copies) this.copies.remove(copy);
      vacate(segment, pages, host.thread.settings);
    }
  }

  /** Moves the copies that there are to the back of the queue, and gives the pages that need one. */
  private refresh(segment: Segment, pages: readonly number[]): number[] {
    const { all } = this.copies;
    return pages.filter((page) => {
      const copy = segment.copies.get(page);
      if (copy === undefined) return !segment.owns(page);
      all.delete(copy);
      all.add(copy);
      return false;
    });
  }

  private makeRoom(needed: number): boolean {
    const excess = needed - this.room;
    if (excess > 0 && needed <= this.limit) this.evict(excess + this.limit * SPARE_SHARE);
    return needed <= this.room;
  }

  private chooseVictims(bytes: number): PageCopy[] {
    const pins = this.host.scanPins();
    const victims: PageCopy[] = [];
    let left = bytes;
    for (const copy of this.copies.all) {
      if (left <= 0) break;
      if (copy.segment.busy.has(copy.page) || isPinned(copy, pins)) continue;
      victims.push(copy);
      left -= bytesOf(copy);
    }
    return victims;
  }

  private viewedBytes(pins: PinScan): number {
    let bytes = 0;
    for (const { segment, page } of this.copies.all) {
      const { from, to } = segment.rangeOf(page);
      if (pins.on(segment.id).views.overlaps(from, to)) bytes += segment.shape.pageSize;
    }
    return bytes;
  }
}

function isPinned({ segment, page }: PageCopy, pins: PinScan): boolean {
  const { from, to } = segment.rangeOf(page);
  return pins.on(segment.id).any.overlaps(from, to);
}
