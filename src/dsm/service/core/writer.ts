import { copyBytes, copyRange } from '../../../base/bytes.ts';
import { drive } from '../../../base/drive.ts';
import type { Future } from '../../../base/future.ts';
import type { Steps } from '../../../base/op.ts';
import { applyPatch, PatchBuilder } from '../../diffs/patch.ts';
import { all, Underway } from '../../futures.ts';
import { PATCH } from '../../messages.ts';
import { Block, PageFlag } from '../../page-table.ts';
import { type Answer, NO_KEEPING, type Outcome, type Query, type ReceivedQuery, Verdict } from '../../queries.ts';
import { type Range, Ranges } from '../../ranges.ts';
import type { Copies } from './copies.ts';
import type { Directory } from './directory.ts';
import type { Host } from './host.ts';
import type { Pinned, PinScan } from './pinned.ts';
import type { Exchange, Router } from './router.ts';
import type { PageCopy, Segment } from './segment.ts';

/** What stands on patches to spare the writer its next ones. Each method is optional. */
export interface PatchWatcher {
  /** At the owner. Gives what to add to the verdict so far. */
  judge?(segment: Segment, page: number, writer: number, verdict: number): number;
  /** At the writer. */
  takeVerdict?(copy: PageCopy, verdict: number): void;
  /** At the writer, when the pages are no longer busy. */
  afterPatches?(segment: Segment): void;
  /** In a release for one node. Says whether it sends the copy's changes itself. */
  takesOver?(copy: PageCopy, next: number): boolean;
  /** When such a release has found all its pages. */
  afterCollecting?(next: number): void;
}

/** Keeps track of this node's writes, and gets them to the owners. */
export class Writer implements Exchange {
  readonly kind = PATCH;
  readonly awaitsNotices = true;
  readonly patches = new Underway();
  /** The arrays with dirty pages. */
  readonly unflushed = new Set<Segment>();
  readonly watchers: PatchWatcher[] = [];
  private readonly host: Host;
  private readonly router: Router;
  private readonly directory: Directory;
  private readonly copies: Copies;
  private bytesUnderway = 0;

  constructor(host: Host, router: Router, directory: Directory, copies: Copies) {
    this.host = host;
    this.router = router;
    this.directory = directory;
    this.copies = copies;
    router.listen(this);
  }

  /** Lets threads write a range of one page. No thread may be writing those of its blocks that have no twin yet. */
  makeTwin(copy: PageCopy, range: Range): void {
    const { segment, page } = copy;
    const start = page * segment.shape.pageSize;
    for (const run of segment.runsIn(range, Block.twinned, 0)) {
      copyBytes(segment.bytes(run), this.copies.twinOf(copy).subarray(run.from - start, run.to - start));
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
  collect(segments: Iterable<Segment>, pins: PinScan, next?: number): void {
    const { directory, watchers } = this;
    for (const segment of segments) {
      const open = pins.on(segment.id).writing.list.flatMap((range) => segment.pagesIn(range));
      const marked = segment.memory.markedPages();
      segment.memory.clearMarks(marked);
      for (const page of open.length === 0 ? marked : new Set([...marked, ...open])) {
        const copy = segment.copies.get(page);
        if (segment.owns(page)) directory.noteWrite(segment, page, segment.node, next);
        else if (copy !== undefined && !(next !== undefined && watchers.some((each) => each.takesOver?.(copy, next)))) {
          segment.dirty.add(page);
          this.unflushed.add(segment);
        }
      }
      directory.sendNotices();
    }
    if (next !== undefined) for (const watcher of watchers) watcher.afterCollecting?.(next);
  }

  /** Returns when the pages that are dirty now have reached their owners. */
  flush(segment: Segment): Future<void> {
    return drive(this.flushing(segment));
  }

  sendNow(segment: Segment, pages: readonly number[]): Future<void>[] {
    return pages.length === 0 ? [] : this.send(segment, pages, this.host.scanPins().on(segment.id), false);
  }

  /** Sends what has changed in pages that have copies and are not busy. The patches do not refer to the copies. */
  send(segment: Segment, pages: readonly number[], pinned: Pinned, isEviction: boolean): Future<void>[] {
    const queries: Query[] = [];
    for (const page of pages) {
      const copy = segment.copies.get(page) as PageCopy;
      // Overwritten blocks that stay are as good as fetched ones. A page that is being evicted must stay hidden.
      const staysOverwritten = copy.overwritten !== undefined && !isEviction;
      const doubtedAt = staysOverwritten ? segment.doubtedAt(page) : NO_KEEPING;
      const bytes = this.patchOf(copy, pinned);
      segment.dirty.delete(page);
      if (staysOverwritten) segment.publish(page);
      // A store of the value that was fetched leaves no trace, but must hide older values as any other does.
      const mayHideStore = segment.has(page, PageFlag.mayBeAhead) && copy.twin !== undefined;
      if (bytes === undefined && !mayHideStore) continue;
      segment.setFlag(page, PageFlag.mayBeAhead, false);
      copy.isNoticed = false;
      queries.push({ ...segment.rangeOf(page), doubtedAt, bytes });
    }
    const tickets = this.router.start(segment, this, queries);
    const bytes = queries.reduce((sum, query) => sum + (query.bytes?.length ?? 0), 0);
    this.bytesUnderway += bytes;
    all(tickets).subscribe(() => {
      this.bytesUnderway -= bytes;
      for (const watcher of this.watchers) watcher.afterPatches?.(segment);
    });
    for (const ticket of tickets) this.patches.add(ticket);
    return tickets;
  }

  /** Something to wait for, if more than that many bytes of patches are on their way. */
  backlogOver(bytes: number): Future<void> | undefined {
    return this.bytesUnderway > bytes && this.patches.futures.size > 0 ? this.patches.ended() : undefined;
  }

  serve(segment: Segment, queries: readonly ReceivedQuery[], writer: number): Outcome[] {
    const { directory, watchers } = this;
    const unchanged = queries.filter(({ bytes }) => bytes === undefined);
    if (unchanged.length > 0) this.announceOwnWrites(segment, unchanged);
    const outcomes = queries.map(({ page, bytes, doubtedAt }) => {
      if (bytes === undefined) return { verdict: 0 };
      applyPatch(bytes, segment.bytes(segment.rangeOf(page)));
      directory.noteWrite(segment, page, writer);
      let verdict: number = directory.mayKeep(segment, page, writer, doubtedAt) ? Verdict.keep : 0;
      for (const watcher of watchers) verdict |= watcher.judge?.(segment, page, writer, verdict) ?? 0;
      return { verdict };
    });
    directory.sendNotices();
    return outcomes;
  }

  /** At the owner, for empty patches: what their sender has seen of this node's writes cannot wait for a release. */
  announceOwnWrites(segment: Segment, queries: readonly ReceivedQuery[]): void {
    const { writing } = this.host.scanPins().on(segment.id);
    for (const { page, from, to } of queries) {
      const isWritten = writing.overlaps(from, to) || segment.memory.isMarked(page);
      if (isWritten) this.directory.noteWrite(segment, page, segment.node);
    }
  }

  take(segment: Segment, query: Query, { verdict, version }: Answer): void {
    const page = segment.pageAt(query.from);
    const copy = segment.copies.get(page);
    if (copy === undefined) return;
    for (const watcher of this.watchers) watcher.takeVerdict?.(copy, verdict);
    if (query.doubtedAt === NO_KEEPING) return;
    segment.noteSeen(query, version);
    if ((verdict & Verdict.keep) === 0) segment.watchPresent(page);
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
    if (dirty.size === 0 || segment.isFreed) this.unflushed.delete(segment);
  }

  private patchOf(copy: PageCopy, pinned: Pinned): Uint8Array | undefined {
    const { segment, page, overwritten } = copy;
    const patch = new PatchBuilder();
    for (const part of overwritten?.list ?? []) this.addOverwritten(copy, part, pinned, patch);
    copy.overwritten = undefined;
    if (copy.twin !== undefined) segment.diff(page, copy.twin, patch);
    if (patch.changedBytes === 0) return undefined;
    segment.memory.countTraffic('bytesWrittenBack', patch.changedBytes, this.host.counters);
    return patch.finish();
  }

  /** A `write` view that is still open goes on as an `update` view: its twin is what is sent now. */
  private addOverwritten(copy: PageCopy, part: Range, pinned: Pinned, patch: PatchBuilder): void {
    const { segment, page } = copy;
    const start = page * segment.shape.pageSize;
    const data = segment.bytes(segment.rangeOf(page));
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
