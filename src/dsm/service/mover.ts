import { drive } from '../../base/drive.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { Flag } from '../array-memory.ts';
import { all } from '../futures.ts';
import { CLAIM, LOCATE, type PageRequest, PLACE, TAKE, type Whereabouts } from '../messages.ts';
import { holdsIntegers } from '../shape.ts';
import { copyBytes } from './bytes.ts';
import type { Pinned } from './pinned.ts';
import { type Answer, NO_KEEPING, type Outcome, type Query, type ReceivedQuery, Verdict } from './queries.ts';
import type { Range } from './ranges.ts';
import type { Exchange, Source } from './router.ts';
import { Block, type Segment } from './segment.ts';
import type { Service } from './service.ts';
import { serveOnAll } from './to-all.ts';

/** Moves pages from one owner to the next. It is always the next who asks. */
export class Mover {
  private readonly service: Service;
  private readonly taking: Exchange;
  private readonly claiming: Exchange;
  private readonly announce: (order: { id: number; node: number; pages: number[] }) => Future<void>;
  private arrivals = 0;

  constructor(service: Service) {
    const { router, thread, segments } = service;
    const take: Exchange['take'] = (segment, query, answer, reply) => this.receive(segment, query, answer, reply);
    this.service = service;
    this.taking = { kind: TAKE, awaitsNotices: true, take, serve: (...request) => this.give(...request) };
    this.claiming = { kind: CLAIM, awaitsNotices: true, take, serve: (...request) => this.giveUntouched(...request) };
    router.listen(this.taking);
    router.listen(this.claiming);
    this.announce = serveOnAll(service, PLACE, ({ id, node, pages }) => {
      const segment = segments.get(id);
      if (segment !== undefined) for (const page of pages) this.place(segment, page, node);
    });
    thread.post.serve(LOCATE, (request) => drive(this.tellWhereabouts(request)));
  }

  *locate(segment: Segment, index: number): Steps<number> {
    const page = segment.pageAt(index * segment.memory.elementSize);
    const found = yield* this.service.router.askOwner(segment, page, LOCATE, { id: segment.id, index });
    return found?.owner ?? segment.node;
  }

  /** Each page is here at some moment before this returns. Another node may have taken it since. */
  *own(segment: Segment, range: Range): Steps<void> {
    const pages = segment.pagesIn(range);
    yield* this.exchange(segment, pages, this.taking, (page) => !segment.owns(page));
    yield* this.announce({ id: segment.id, node: segment.node, pages });
  }

  /** Of a first-touch array, takes the pages that no node has touched. */
  *claim(segment: Segment, pages: readonly number[]): Steps<void> {
    const unclaimed = pages.filter((page) => segment.isUnclaimed(page));
    if (unclaimed.length === 0) return;
    for (const page of unclaimed) if (segment.owns(page)) this.place(segment, page, segment.node);
    yield* this.exchange(segment, unclaimed, this.claiming, (page) => segment.isUnclaimed(page));
    const won = unclaimed.filter((page) => segment.owns(page));
    if (won.length === 0) return;
    this.service.inBackground(segment, this.announce({ id: segment.id, node: segment.node, pages: won }));
  }

  /** Only into the mirror, so that a sweep through a small cache does not end with the whole array on one node. */
  takeOffers(segment: Segment): void {
    if (segment.offers.size === 0) return;
    const pages = [...segment.offers].filter((page) => segment.store.mirrors(page)).sort((left, right) => left - right);
    segment.offers.clear();
    this.service.inBackground(
      segment,
      drive(this.exchange(segment, pages, this.taking, (page) => !segment.owns(page))),
    );
  }

  /** At the owner. Its threads may be using the pages; from now on they use a copy. */
  give(segment: Segment, queries: readonly ReceivedQuery[], taker: number): Outcome[] {
    const { service } = this;
    for (const { page } of queries) segment.hide(page);
    segment.memory.barrier();
    const pinned = service.scanPins().on(segment.id);
    service.writer.collect(segment, pinned);
    const outcomes = queries.map((query): Outcome => {
      // An atomic under way must end on the master copy. The taker will ask again.
      const isInUse = pinned.atomic.overlaps(query.from, query.to);
      const outcome = isInUse ? { verdict: Verdict.elsewhere } : this.handOver(segment, query.page, taker, pinned);
      segment.publish(query.page);
      return outcome;
    });
    service.directory.sendNotices();
    return outcomes;
  }

  private *tellWhereabouts({ id, index, moves }: PageRequest): Steps<{ answer: Whereabouts | undefined }> {
    const segment = this.service.segments.get(id);
    if (segment === undefined) return { answer: undefined };
    const page = segment.pageAt(index * segment.memory.elementSize);
    yield* this.service.router.arrivalOf(segment, page, moves);
    return { answer: segment.isFreed ? undefined : segment.whereabouts(page) };
  }

  private giveUntouched(segment: Segment, queries: readonly ReceivedQuery[], taker: number): Outcome[] {
    const isFree = queries.map(({ page }) => segment.isUnclaimed(page));
    const free = queries.filter((_, index) => isFree[index]);
    const given = this.give(segment, free, taker).reverse();
    return isFree.map((free) => (free ? (given.pop() as Outcome) : { verdict: 0 }));
  }

  private handOver(segment: Segment, page: number, taker: number, pinned: Pinned): Outcome {
    const { directory, cache, writer } = this.service;
    const range = segment.rangeOf(page);
    let bytes = segment.versions[page] === 0 ? undefined : segment.store.bytes(range);
    directory.revoke(segment, page, taker);
    segment.sharing.delete(page);
    segment.setOwner(page, { owner: taker, moves: segment.moves[page] + 1 });
    // A reply may still refer to the frame, so it is never used for another page.
    const frame = segment.store.detach(page);
    if (!pinned.any.overlaps(range.from, range.to)) return { verdict: Verdict.moved, bytes };
    if (frame !== undefined) copyBytes(frame.subarray(0, range.to - range.from), segment.store.bytes(range));
    const copy = cache.add(segment, page);
    segment.change(range, 0, Block.present | Block.watched);
    if (pinned.writing.overlaps(range.from, range.to)) {
      writer.makeTwin(copy, range);
      bytes = copy.twin?.slice(0, range.to - range.from);
    }
    return { verdict: Verdict.moved, bytes };
  }

  private receive(segment: Segment, query: Query, answer: Answer, reply: Source): void {
    const { service } = this;
    const page = segment.pageAt(query.from);
    if ((answer.verdict & Verdict.moved) === 0) {
      this.place(segment, page, answer.owner);
      return;
    }
    service.fetcher.install(segment, query, answer.bytes);
    const copy = segment.copies.get(page);
    if (copy !== undefined) service.cache.remove(copy);
    segment.setOwner(page, answer);
    segment.versions[page] = answer.version + (segment.dirty.delete(page) ? 1 : 0);
    if (holdsIntegers(segment.memory.type)) {
      for (const node of [reply.from, ...(reply.debts ?? [])]) {
        if (node !== segment.node) segment.debts.set(node, ++this.arrivals);
      }
      segment.memory.raise(Flag.indebted);
    }
    segment.publish(page);
    service.count('ownerMoves', 1);
  }

  private place(segment: Segment, page: number, node: number): void {
    const wasUnclaimed = segment.isUnclaimed(page);
    segment.memory.placement[page] = node + 1;
    segment.memory.raise(Flag.placed);
    if (wasUnclaimed) segment.publish(page);
  }

  /** Asks once for each page that still needs it, as soon as the page is free. */
  private *exchange(
    segment: Segment,
    pages: readonly number[],
    exchange: Exchange,
    isNeeded: (page: number) => boolean,
  ): Steps<void> {
    const { router, writer } = this.service;
    for (let left = pages.filter(isNeeded); left.length > 0; left = left.filter(isNeeded)) {
      const idle = left.filter((page) => !segment.busy.has(page));
      const overwritten = idle.filter((page) => segment.copies.get(page)?.overwritten !== undefined);
      writer.sendNow(segment, overwritten);
      const asked = new Set(idle.filter((page) => !segment.busy.has(page)));
      const queries = [...asked].map((page) => ({ ...segment.rangeOf(page), doubtedAt: NO_KEEPING }));
      router.start(segment, exchange, queries);
      yield* all(new Set(left.flatMap((page) => segment.busy.get(page) ?? [])));
      segment.checkAlive();
      left = left.filter((page) => !asked.has(page));
    }
  }
}
