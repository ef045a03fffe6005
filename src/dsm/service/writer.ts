import { drive } from '../../base/drive.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { Flag } from '../array-memory.ts';
import { all, Underway } from '../futures.ts';
import { PATCH } from '../messages.ts';
import { copyBytes, copyRange } from './bytes.ts';
import { watchPresent } from './directory.ts';
import { applyPatch, PatchBuilder } from './patch.ts';
import type { Pinned } from './pinned.ts';
import { type Answer, NO_KEEPING, type Outcome, type Query, type ReceivedQuery, Verdict } from './queries.ts';
import { type Range, Ranges } from './ranges.ts';
import type { Exchange } from './router.ts';
import { Block, type PageCopy, type Segment } from './segment.ts';
import type { Service } from './service.ts';

/** Keeps track of this node's writes, and gets them to the owners. */
export class Writer implements Exchange {
  readonly kind = PATCH;
  readonly awaitsNotices = true;
  readonly patches = new Underway();
  private readonly service: Service;
  private bytesUnderway = 0;

  constructor(service: Service) {
    this.service = service;
    service.router.listen(this);
  }

  /** Lets threads write a range of one page. No thread may be writing those of its blocks that have no twin yet. */
  makeTwin(copy: PageCopy, range: Range): void {
    const { segment, page } = copy;
    const start = page * segment.shape.pageSize;
    for (const run of segment.runsIn(range, Block.twinned, 0)) {
      copy.twin ??= this.service.cache.newTwin(copy);
      copyBytes(segment.store.bytes(run), copy.twin.subarray(run.from - start, run.to - start));
      segment.change(run, 0, Block.twinned);
    }
  }

  /** Takes a range of a page that is not busy as written from now on, whatever it holds. */
  overwrite(copy: PageCopy, { from, to }: Range): void {
    const { segment } = copy;
    const { blockSize, length } = segment.shape;
    copy.overwritten ??= new Ranges();
    copy.overwritten.add(from, to);
    const end = to === length * segment.memory.elementSize ? Math.ceil(to / blockSize) : Math.floor(to / blockSize);
    const whole = { from: Math.ceil(from / blockSize) * blockSize, to: end * blockSize };
    if (whole.from < whole.to) segment.change(whole, Block.watched | Block.stale, Block.present);
  }

  /**
   * Finds the pages that were or are being written. For its own, the directory sends notices; the others become
   * dirty. The pins must have been scanned just before, since a view that closes marks its pages and then unpins them.
   */
  collect(segment: Segment, pinned: Pinned, next?: number): void {
    const { directory, feeds } = this.service;
    if (pinned.pins.length === 0 && !segment.memory.has(Flag.dirty)) return;
    const open = pinned.writing.list.flatMap((range) => segment.pagesIn(range));
    const marked = segment.memory.takeDirtyPages();
    for (const page of open.length === 0 ? marked : new Set([...marked, ...open])) {
      if (segment.owns(page)) directory.noteWrite(segment, page, segment.node, next);
      else if (segment.copies.has(page)) segment.dirty.add(page);
    }
    if (next !== undefined) feeds.send(segment, next);
    directory.sendNotices();
  }

  /** Returns when the pages that are dirty now have reached their owners. */
  flush(segment: Segment): Future<void> {
    return drive(this.flushing(segment));
  }

  sendNow(segment: Segment, pages: readonly number[]): Future<void>[] {
    return pages.length === 0 ? [] : this.send(segment, pages, this.service.scanPins().on(segment.id), false);
  }

  /** Sends what has changed in pages that have copies and are not busy. The patches do not refer to the copies. */
  send(segment: Segment, pages: readonly number[], pinned: Pinned, isEviction: boolean): Future<void>[] {
    const queries: Query[] = [];
    for (const page of pages) {
      const copy = segment.copies.get(page) as PageCopy;
      // Overwritten blocks that stay are as good as fetched ones. A page that is being evicted must stay hidden.
      const staysOverwritten = copy.overwritten !== undefined && !isEviction;
      const doubtedAt = staysOverwritten ? copy.doubtedAt : NO_KEEPING;
      const bytes = this.patchOf(copy, pinned);
      segment.dirty.delete(page);
      if (staysOverwritten) segment.publish(page);
      // A store of the value that was fetched leaves no trace, but must hide older values as any other does.
      const mayHideStore = copy.mayBeAhead && copy.twin !== undefined;
      if (bytes === undefined && !mayHideStore) continue;
      copy.mayBeAhead = false;
      queries.push({ ...segment.rangeOf(page), doubtedAt, bytes });
    }
    const tickets = this.service.router.start(segment, this, queries);
    const bytes = queries.reduce((sum, query) => sum + (query.bytes?.length ?? 0), 0);
    this.bytesUnderway += bytes;
    all(tickets).subscribe(() => {
      this.bytesUnderway -= bytes;
      this.service.mover.takeOffers(segment);
    });
    for (const ticket of tickets) this.patches.add(ticket);
    return tickets;
  }

  /** Something to wait for, if more than that many bytes of patches are on their way. */
  backlogOver(bytes: number): Future<void> | undefined {
    return this.bytesUnderway > bytes && this.patches.futures.size > 0 ? this.patches.ended() : undefined;
  }

  serve(segment: Segment, queries: readonly ReceivedQuery[], writer: number): Outcome[] {
    const { directory } = this.service;
    const unchanged = queries.filter(({ bytes }) => bytes === undefined);
    if (unchanged.length > 0) this.announceOwnWrites(segment, unchanged);
    const outcomes = queries.map(({ page, bytes, doubtedAt }) => {
      if (bytes === undefined) return { verdict: 0 };
      applyPatch(bytes, segment.store.bytes(segment.rangeOf(page)));
      directory.noteWrite(segment, page, writer);
      const keep = directory.mayKeep(segment, page, writer, doubtedAt) ? Verdict.keep : 0;
      return { verdict: keep | (directory.shouldMove(segment, page, writer) ? Verdict.offered : 0) };
    });
    directory.sendNotices();
    return outcomes;
  }

  /** At the owner, for empty patches: what their sender has seen of this node's writes cannot wait for a release. */
  announceOwnWrites(segment: Segment, queries: readonly ReceivedQuery[]): void {
    const { writing } = this.service.scanPins().on(segment.id);
    for (const { page, from, to } of queries) {
      const isWritten = writing.overlaps(from, to) || segment.memory.isMarked(page);
      if (isWritten) this.service.directory.noteWrite(segment, page, segment.node);
    }
  }

  take(segment: Segment, query: Query, { verdict, version }: Answer): void {
    const page = segment.pageAt(query.from);
    const copy = segment.copies.get(page);
    if (copy === undefined) return;
    if (verdict & Verdict.offered) segment.offers.add(page);
    if (query.doubtedAt === NO_KEEPING) return;
    copy.version = version;
    if ((verdict & Verdict.keep) === 0) watchPresent(segment, page);
  }

  private *flushing(segment: Segment): Steps<void> {
    const { dirty, busy } = segment;
    let pages = [...dirty].sort((left, right) => left - right);
    while (pages.length > 0 && !segment.isFreed) {
      this.sendNow(
        segment,
        pages.filter((page) => dirty.has(page) && !busy.has(page)),
      );
      const tickets = new Set(pages.flatMap((page) => busy.get(page) ?? []));
      pages = pages.filter((page) => dirty.has(page));
      yield* all(tickets);
    }
  }

  private patchOf(copy: PageCopy, pinned: Pinned): Uint8Array | undefined {
    const { segment, page, overwritten } = copy;
    if (overwritten === undefined && copy.twin === undefined) return undefined;
    const range = segment.rangeOf(page);
    const data = segment.store.bytes(range);
    const patch = new PatchBuilder();
    if (overwritten !== undefined) {
      for (const part of overwritten.list) this.addOverwritten(copy, part, pinned, data, patch);
      copy.overwritten = undefined;
    }
    const twin = copy.twin as Uint8Array;
    for (const run of segment.runsIn(range, Block.twinned, Block.twinned)) {
      const first = run.from - range.from;
      const end = run.to - range.from;
      segment.differ.diff(data.subarray(first, end), twin.subarray(first, end), (from, to) =>
        patch.add(twin, first + from, first + to),
      );
    }
    if (patch.changedBytes === 0) return undefined;
    segment.traffic.bytesWrittenBack += patch.changedBytes;
    this.service.count('bytesWrittenBack', patch.changedBytes);
    return patch.finish();
  }

  /** A `write` view that is still open goes on as an `update` view: its twin is what is sent now. */
  private addOverwritten(copy: PageCopy, part: Range, pinned: Pinned, data: Uint8Array, patch: PatchBuilder): void {
    const { segment, page } = copy;
    const start = page * segment.shape.pageSize;
    if (copy.twin === undefined && !pinned.writing.overlaps(part.from, part.to)) {
      patch.add(data, part.from - start, part.to - start);
      return;
    }
    this.makeTwin(copy, part);
    const twin = copy.twin as Uint8Array;
    copyRange(data, part.from - start, part.to - start, twin, part.from - start);
    patch.add(twin, part.from - start, part.to - start);
    // Such a view may cover a part of a block that is absent, and must still see what its borrowers write there.
    for (const run of segment.runsIn(part, Block.present, 0)) segment.change(run, 0, Block.watched);
  }
}
