import { drive } from '../../base/drive.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { serviceOf } from '../../net/address.ts';
import { Flag } from '../array-memory.ts';
import { all } from '../futures.ts';
import { CLAIM, LOCATE, type PageRequest, PLACE, TAKE, type Whereabouts } from '../messages.ts';
import { Block } from '../page-table.ts';
import { type Answer, NO_KEEPING, type Outcome, type Query, type ReceivedQuery, Verdict } from '../queries.ts';
import type { Range } from '../ranges.ts';
import { holdsIntegers } from '../shape.ts';
import type { Copies } from './core/copies.ts';
import type { Directory } from './core/directory.ts';
import type { Fetcher } from './core/fetcher.ts';
import type { Host } from './core/host.ts';
import type { Pinned } from './core/pinned.ts';
import type { Exchange, Router, Source } from './core/router.ts';
import type { PageCopy, Segment } from './core/segment.ts';
import type { PatchWatcher, Writer } from './core/writer.ts';
import type { Feeds } from './feeds.ts';
import { serveOnAll } from './to-all.ts';
import { vacate } from './vacate.ts';

/** A page goes to a node that writes it at this many releases in a row. Each earlier move adds one, up to a point. */
const WRITES_TO_MOVE = 3;
const MOST_EXTRA_WRITES = 3;

interface Parts {
  readonly host: Host;
  readonly copies: Copies;
  readonly directory: Directory;
  readonly router: Router;
  readonly fetcher: Fetcher;
  readonly writer: Writer;
  readonly feeds: Feeds;
}

/** Moves pages from one owner to the next. It is always the next who asks. */
export class Mover implements PatchWatcher {
  private readonly parts: Parts;
  /** Pages that their owners have offered to this node. */
  private readonly offers = new WeakMap<Segment, Set<number>>();
  private readonly taking: Exchange;
  private readonly claiming: Exchange;
  private readonly announce: (order: { id: number; node: number; pages: number[] }) => Future<void>;
  private arrivals = 0;

  constructor(parts: Parts) {
    const { router, host } = parts;
    const { thread, segments } = host;
    const take: Exchange['take'] = (segment, query, answer, reply) => this.receive(segment, query, answer, reply);
    this.parts = parts;
    this.taking = { kind: TAKE, awaitsNotices: true, take, serve: (...request) => this.give(...request) };
    this.claiming = { kind: CLAIM, awaitsNotices: true, take, serve: (...request) => this.giveUntouched(...request) };
    router.listen(this.taking);
    router.listen(this.claiming);
    this.announce = serveOnAll(thread, PLACE, ({ id, node, pages }) => {
      const segment = segments.get(id);
      if (segment !== undefined) for (const page of pages) this.place(segment, page, node);
    });
    thread.post.serve(LOCATE, (request) => drive(this.tellWhereabouts(request)));
  }

  *locate(segment: Segment, index: number): Steps<number> {
    const page = segment.pageAt(index * segment.memory.elementSize);
    const { host, router } = this.parts;
    for (segment.checkAlive(); !segment.owns(page); segment.checkAlive()) {
      const { owner, moves } = segment.whereabouts(page);
      const { answer } = yield* host.thread.post.request(serviceOf(owner), LOCATE, { id: segment.id, index, moves });
      if (answer === undefined) router.onFreed(segment.id);
      else if (answer.owner === host.node) yield* router.arrivalOf(segment, page, answer.moves);
      else segment.learn(page, answer);
      if (answer?.owner === owner) return owner;
    }
    return host.node;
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
    this.parts.host.inBackground(segment, this.announce({ id: segment.id, node: segment.node, pages: won }));
  }

  judge(segment: Segment, page: number): number {
    const needed = WRITES_TO_MOVE + Math.min(segment.moves[page], MOST_EXTRA_WRITES);
    return segment.shape.migrate && segment.versions[page] - segment.runStarts[page] >= needed ? Verdict.offered : 0;
  }

  /** Only of an array that fits, so that a sweep through a small cache does not end with the whole array on one node. */
  takeVerdict({ segment, page }: PageCopy, verdict: number): void {
    if ((verdict & Verdict.offered) === 0 || !segment.memory.backing.fits) return;
    this.offers.set(segment, (this.offers.get(segment) ?? new Set<number>()).add(page));
  }

  afterPatches(segment: Segment): void {
    const offered = this.offers.get(segment);
    if (offered === undefined) return;
    this.offers.delete(segment);
    const pages = [...offered].sort((left, right) => left - right);
    const taking = this.exchange(segment, pages, this.taking, (page) => !segment.owns(page));
    this.parts.host.inBackground(segment, drive(taking));
  }

  /** At the owner. Its threads may be using the pages; from now on they use a copy. */
  give(segment: Segment, queries: readonly ReceivedQuery[], taker: number): Outcome[] {
    const { host, writer, directory, feeds } = this.parts;
    for (const { page } of queries) segment.hide(page);
    segment.memory.barrier();
    const pins = host.scanPins();
    const pinned = pins.on(segment.id);
    writer.collect([segment], pins);
    const outcomes = queries.map(({ page, from, to }): Outcome => {
      // An atomic under way must end on the master copy, as must a fed patch. The taker will ask again.
      const mustStay = pinned.atomic.overlaps(from, to) || !feeds.mayMove(segment, page, taker);
      const outcome = mustStay ? { verdict: Verdict.elsewhere } : this.handOver(segment, page, taker, pinned);
      segment.publish(page);
      return outcome;
    });
    directory.sendNotices();
    const left = queries.map(({ page }) => page).filter((page) => !segment.owns(page) && !segment.copies.has(page));
    vacate(segment, left, host.thread.settings);
    return outcomes;
  }

  private *tellWhereabouts({ id, index, moves }: PageRequest): Steps<{ answer: Whereabouts | undefined }> {
    const segment = this.parts.host.segments.get(id);
    if (segment === undefined) return { answer: undefined };
    const page = segment.pageAt(index * segment.memory.elementSize);
    yield* this.parts.router.arrivalOf(segment, page, moves);
    return { answer: segment.isFreed ? undefined : segment.whereabouts(page) };
  }

  private giveUntouched(segment: Segment, queries: readonly ReceivedQuery[], taker: number): Outcome[] {
    const isFree = queries.map(({ page }) => segment.isUnclaimed(page));
    const free = queries.filter((_, index) => isFree[index]);
    const given = this.give(segment, free, taker).reverse();
    return isFree.map((free) => (free ? (given.pop() as Outcome) : { verdict: 0 }));
  }

  private handOver(segment: Segment, page: number, taker: number, pinned: Pinned): Outcome {
    const { directory, copies, writer } = this.parts;
    const range = segment.rangeOf(page);
    let bytes = segment.versions[page] === 0 ? undefined : segment.bytesToSend(range);
    directory.revoke(segment, page, taker);
    segment.sharing.delete(page);
    segment.setOwner(page, { owner: taker, moves: segment.moves[page] + 1 });
    if (!pinned.any.overlaps(range.from, range.to)) return { verdict: Verdict.moved, bytes };
    const copy = copies.add(segment, page);
    segment.change(range, 0, Block.present | Block.watched);
    if (pinned.writing.overlaps(range.from, range.to)) {
      writer.makeTwin(copy, range);
      bytes = copy.twin?.slice(0, range.to - range.from);
    }
    return { verdict: Verdict.moved, bytes };
  }

  private receive(segment: Segment, query: Query, answer: Answer, reply: Source): void {
    const { host, fetcher, copies } = this.parts;
    const page = segment.pageAt(query.from);
    if ((answer.verdict & Verdict.moved) === 0) {
      this.place(segment, page, answer.owner);
      return;
    }
    fetcher.install(segment, query, answer.bytes);
    const copy = segment.copies.get(page);
    if (copy !== undefined) copies.remove(copy);
    segment.setOwner(page, answer);
    segment.versions[page] = answer.version + (segment.dirty.delete(page) ? 1 : 0);
    if (holdsIntegers(segment.memory.type)) {
      for (const node of [reply.from, ...(reply.debts ?? [])]) {
        if (node !== segment.node) segment.debts.set(node, ++this.arrivals);
      }
      segment.memory.raise(Flag.indebted);
    }
    segment.publish(page);
    host.count('ownerMoves', 1);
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
    const { router, writer } = this.parts;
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
