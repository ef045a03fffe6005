import type { Future } from '../../../base/future.ts';
import type { Steps } from '../../../base/op.ts';
import { all } from '../../futures.ts';
import { FETCH } from '../../messages.ts';
import { Block } from '../../page-table.ts';
import { type Answer, type Outcome, type Query, type ReceivedQuery, Verdict } from '../../queries.ts';
import type { Range } from '../../ranges.ts';
import type { Directory } from './directory.ts';
import type { Host } from './host.ts';
import type { Exchange, Router } from './router.ts';
import type { PageCopy, Segment } from './segment.ts';
import type { Writer } from './writer.ts';

/** Picks blocks by their state. */
export interface Wanted {
  readonly mask: number;
  readonly state: number;
}

export const ABSENT: Wanted = { mask: Block.present, state: 0 };
export const STALE: Wanted = { mask: Block.stale, state: Block.stale };

/** Brings blocks from their owners into copies. Pages that have no copy are left out. */
export class Fetcher implements Exchange {
  readonly kind = FETCH;
  readonly awaitsNotices = false;
  readonly mayBeRelayed = true;
  private readonly host: Host;
  private readonly router: Router;
  private readonly directory: Directory;
  private readonly writer: Writer;

  constructor(host: Host, router: Router, directory: Directory, writer: Writer) {
    this.host = host;
    this.router = router;
    this.directory = directory;
    this.writer = writer;
    router.listen(this);
  }

  /** Returns when the ranges have no wanted block left, or the array is freed. */
  *fill(segment: Segment, ranges: readonly Range[], wanted: Wanted): Steps<void> {
    while (!segment.isFreed) {
      const waits = this.begin(segment, ranges, wanted);
      if (waits.size === 0) return;
      yield* all(waits);
    }
  }

  /** Starts what can start now, and gives the exchanges that stand between the ranges and their wanted blocks. */
  begin(segment: Segment, ranges: readonly Range[], { mask, state }: Wanted): Set<Future<void>> {
    const waits = new Set<Future<void>>();
    const queries: Query[] = [];
    const overwritten = new Set<number>();
    for (const range of ranges) {
      for (let page = segment.pageAt(range.from); page * segment.shape.pageSize < range.to; page++) {
        const copy = segment.copies.get(page);
        const runs = copy === undefined ? [] : segment.runsIn(segment.partOf(page, range), mask, state);
        if (copy === undefined || runs.length === 0) continue;
        const busy = segment.busy.get(page);
        if (busy !== undefined) waits.add(busy);
        // No twin tells what a `write` view wrote, so the owner must have it before a fetch can bring it back.
        else if (copy.overwritten !== undefined) overwritten.add(page);
        else {
          copy.isNoticed = false;
          for (const { from, to } of runs) queries.push({ from, to, doubtedAt: segment.doubtedAt(page) });
        }
      }
    }
    for (const ticket of this.router.start(segment, this, queries)) waits.add(ticket);
    for (const ticket of this.writer.sendNow(segment, [...overwritten])) waits.add(ticket);
    return waits;
  }

  serve(segment: Segment, queries: readonly ReceivedQuery[], asker: number): Outcome[] {
    return queries.map((query) => ({
      verdict: this.directory.noteFetch(segment, query, asker) ? Verdict.keep : 0,
      bytes: segment.versions[query.page] === 0 ? undefined : segment.bytesToSend(query),
    }));
  }

  take(segment: Segment, query: Query, answer: Answer): void {
    const page = segment.pageAt(query.from);
    const copy = segment.copies.get(page) as PageCopy;
    this.install(segment, query, answer.bytes);
    const isKept = (answer.verdict & Verdict.keep) !== 0 && !copy.isNoticed;
    segment.change(query, Block.stale | Block.watched, isKept ? Block.present : Block.present | Block.watched);
    segment.noteSeen(query, answer.version);
    segment.publish(page);
  }

  /** Without bytes, the page was never written: then the copy and its twin hold zeros wherever this node has not written. */
  install(segment: Segment, range: Range, bytes: Uint8Array | undefined): void {
    if (bytes === undefined) return;
    segment.memory.countTraffic('bytesFetched', bytes.length, this.host.counters);
    segment.install(range, bytes, segment.copies.get(segment.pageAt(range.from))?.twin);
  }
}
