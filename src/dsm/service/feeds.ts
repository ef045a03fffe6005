import { nodeOf, serviceOf } from '../../net/address.ts';
import { A_PATCH, byPage, type Feed, readFeeds } from '../direct/feed-format.ts';
import { Feeder } from '../direct/feeder.ts';
import { FEED, RENEW_FEEDS, type Span } from '../messages.ts';
import { Block, PageFlag } from '../page-table.ts';
import { type ReceivedQuery, Verdict } from '../queries.ts';
import type { Copies } from './core/copies.ts';
import type { Directory, Follower } from './core/directory.ts';
import type { Host } from './core/host.ts';
import type { PageCopy, Segment, Sharing } from './core/segment.ts';
import type { PatchWatcher } from './core/writer.ts';

/** A reader is fed once it has come back this often in a row, each time within so many of the owner's writes. */
const ROUNDS_TO_FEED = 4;
const MOST_MISSED = 2;
const LONGEST_LEASE = 1024;
/** A writer may feed its patches once they have taken turns with the owner's writes this often. */
const TURNS_TO_FEED = 2;
const FEEDS_CONFIRMED_AHEAD = 8;

/** The last reader of an owned page, and how regularly it has come back for it. */
interface Habit {
  readonly reader: number;
  /** Counts the feeds of its present lease as if all were sent. */
  readonly rounds: number;
  /** The owner's writes since the reader last got the page, all in releases for it. */
  missed: number;
}

/** The last node to send a patch for an owned page. */
interface Patcher {
  readonly node: number;
  turns: number;
  /** The owner's writes since that patch. */
  ownWrites: number;
  /** While it may be feeding its patches, the page stays here. */
  leave: 'none' | 'given' | 'recalled';
}

/**
 * Where two nodes hand work back and forth, and each then needs what the other wrote of a page, round after round, the
 * changes travel with the work and get no answer. This decides which pages those are. See README.md.
 */
export class Feeds implements Follower, PatchWatcher {
  /** If a confirmation has been needed of late, it is asked for with the feed. This many more will be. */
  confirmsAhead = 0;
  private readonly host: Host;
  private readonly directory: Directory;
  private readonly copies: Copies;
  private readonly feeder: Feeder;
  private readonly habits = new WeakMap<Sharing, Habit>();
  private readonly patchers = new WeakMap<Sharing, Patcher>();

  constructor(host: Host, directory: Directory, copies: Copies) {
    this.host = host;
    this.directory = directory;
    this.copies = copies;
    this.feeder = new Feeder(host.thread);
    Feeder.prepareNode(host.thread);
    directory.onConfirming = () => {
      this.confirmsAhead = FEEDS_CONFIRMED_AHEAD;
    };
    host.thread.post.on(FEED, (_fields, from, batch) => this.takeAll(nodeOf(from), batch));
    host.thread.post.on(RENEW_FEEDS, (span, from) => this.renew(span, nodeOf(from)));
  }

  /** The owner cannot see hits, so a feed lasts no longer than the habit has. A renewal or one more miss earns it again. */
  leaseFor(rounds: number): number {
    return rounds < ROUNDS_TO_FEED ? 0 : Math.min(rounds, LONGEST_LEASE);
  }

  mayFeedPatches(turns: number): boolean {
    return turns >= TURNS_TO_FEED;
  }

  noteRefetch(segment: Segment, sharing: Sharing, { page, from, to }: ReceivedQuery, reader: number): boolean {
    const { feedsLeft, feedStarts, feedEnds } = segment;
    const start = page * segment.shape.pageSize;
    const known = this.habits.get(sharing);
    const last = known?.reader === reader ? known : undefined;
    if (last !== undefined && last.missed === 0) {
      feedStarts[page] = Math.min(feedStarts[page], from - start);
      feedEnds[page] = Math.max(feedEnds[page], to - start);
    } else {
      this.lease(segment, sharing, page, reader, last === undefined ? 1 : last.rounds - feedsLeft[page] + 1);
      feedStarts[page] = from - start;
      feedEnds[page] = to - start;
      this.noteKeepers(segment, sharing, page);
    }
    return feedsLeft[page] > 0;
  }

  noteOwnWrite(segment: Segment, sharing: Sharing, page: number, next: number | undefined): boolean {
    const habit = this.habits.get(sharing);
    const isForReader = habit !== undefined && habit.reader === next;
    if (isForReader && habit.missed === 0 && segment.feedsLeft[page] > 0 && sharing.keepers.includes(next)) {
      this.feeder.addPage(segment, page);
      return true;
    }
    if (!isForReader || ++habit.missed > MOST_MISSED) this.habits.delete(sharing);
    const patcher = this.patchers.get(sharing);
    if (patcher !== undefined && ++patcher.ownWrites > ROUNDS_TO_FEED) this.recall(segment, sharing, page);
    return false;
  }

  noteKeepers(segment: Segment, sharing: Sharing, page: number): void {
    const { keepers } = sharing;
    const habit = this.habits.get(sharing);
    const patcher = this.patchers.get(sharing);
    const isAlone = (node: number) => keepers.every((keeper) => keeper === node);
    const hasSoleReader = habit?.missed === 0 && keepers.length === 1 && isAlone(habit.reader);
    segment.soleReaders[page] = hasSoleReader ? habit.reader + 1 : 0;
    segment.solePatchers[page] = patcher?.leave === 'given' && isAlone(patcher.node) ? patcher.node + 1 : 0;
  }

  follows(sharing: Sharing): boolean {
    return this.habits.has(sharing) || this.patchers.has(sharing);
  }

  judge(segment: Segment, page: number, writer: number, verdict: number): number {
    const sharing = segment.sharing.get(page) as Sharing;
    let patcher = this.patchers.get(sharing);
    if (patcher?.node !== writer) {
      if (patcher !== undefined && patcher.leave !== 'none') return 0;
      patcher = { node: writer, turns: 0, ownWrites: 0, leave: 'none' };
      this.patchers.set(sharing, patcher);
    }
    const beginsRun = segment.versions[page] - segment.runStarts[page] === 1;
    patcher.turns = beginsRun ? patcher.turns + 1 : 0;
    patcher.ownWrites = 0;
    if (patcher.leave === 'recalled' || verdict & Verdict.offered || !this.mayFeedPatches(patcher.turns - 1)) return 0;
    patcher.leave = 'given';
    this.noteKeepers(segment, sharing, page);
    return Verdict.feed;
  }

  /** A fed patch is not sent on, so the page stays until its writer has heard that it is to stop. */
  mayMove(segment: Segment, page: number, taker: number): boolean {
    const sharing = segment.sharing.get(page);
    const patcher = sharing && this.patchers.get(sharing);
    if (patcher === undefined || patcher.leave === 'none' || patcher.node === taker) return true;
    this.recall(segment, sharing as Sharing, page);
    return false;
  }

  takeVerdict(copy: PageCopy, verdict: number): void {
    const isGiven = (verdict & Verdict.feed) !== 0 && !copy.isNoticed;
    if (isGiven && this.copies.shareTwin(copy)) copy.segment.feedsLeft[copy.page] = LONGEST_LEASE;
  }

  takesOver({ segment, page }: PageCopy, next: number): boolean {
    const isFree = !segment.has(page, PageFlag.held) && !segment.dirty.has(page);
    if (segment.feedsLeft[page] === 0 || segment.ownerOf(page) !== next || !isFree) return false;
    this.feeder.addPatch(segment, page, next);
    return true;
  }

  afterCollecting(next: number): void {
    const batch = this.feeder.finish(next);
    if (batch === undefined) return;
    this.host.thread.post.send(serviceOf(next), FEED, undefined, batch.slice());
    if (this.confirmsAhead === 0) this.directory.unconfirmed.add(next);
    else {
      this.confirmsAhead--;
      this.directory.confirm(next);
    }
  }

  takeAll(sender: number, batch: Uint8Array): void {
    const { feeds, patchesTaken } = readFeeds(batch);
    const hasCrossed = this.feeder.hasCrossedPatch(sender, patchesTaken);
    for (const feed of feeds) {
      const segment = this.host.segments.get(feed.id);
      if (feed.version === A_PATCH) this.takePatch(segment, feed, sender);
      else if (segment !== undefined)
        for (const part of byPage(feed, segment.shape.pageSize)) this.takePage(segment, part, hasCrossed);
    }
    this.feeder.renewWhatIsUsed(feeds, sender, (id) => this.host.segments.get(id)?.memory);
  }

  /** It comes too late for a page whose reader has been sent a notice. */
  renew(span: Span, reader: number): void {
    const segment = this.host.segments.get(span.id);
    if (segment === undefined) return;
    for (const page of segment.pagesIn(span)) {
      const sharing = segment.sharing.get(page);
      const habit = sharing && this.habits.get(sharing);
      if (habit?.reader === reader && habit.missed === 0)
        this.lease(segment, sharing as Sharing, page, reader, habit.rounds - segment.feedsLeft[page]);
    }
  }

  private lease({ feedsLeft }: Segment, sharing: Sharing, page: number, reader: number, rounds: number): void {
    feedsLeft[page] = this.leaseFor(rounds);
    this.habits.set(sharing, { reader, rounds: rounds + feedsLeft[page], missed: 0 });
  }

  /** At the reader. Whatever cannot be brought up to date is treated as if a notice had come. */
  private takePage(segment: Segment, feed: Feed, hasCrossed: boolean): void {
    const page = segment.pageAt(feed.from);
    const copy = segment.copies.get(page);
    const isInFlux =
      copy?.overwritten !== undefined || segment.busy.has(page) || (hasCrossed && segment.twins[page] !== 0);
    if (copy === undefined || isInFlux) {
      this.directory.heed(segment, page);
      return;
    }
    if (feed.bytes.length < segment.shape.pageSize) segment.watchPresent(page);
    this.feeder.takePages(segment, feed, copy.twin);
    segment.change({ from: feed.from, to: feed.from + feed.bytes.length }, Block.watched, Block.present);
    segment.publish(page);
  }

  private takePatch(segment: Segment | undefined, feed: Feed, writer: number): void {
    const page = segment?.pageAt(feed.from) ?? 0;
    if (segment?.owns(page) === false) throw new Error(`Node ${writer} fed a patch for a page that has moved away.`);
    this.feeder.takePatch(segment, feed, writer);
    if (segment === undefined) return;
    this.directory.noteWrite(segment, page, writer);
    this.directory.sendNotices();
  }

  private recall(segment: Segment, sharing: Sharing, page: number): void {
    const patcher = this.patchers.get(sharing) as Patcher;
    if (patcher.leave === 'none') this.patchers.delete(sharing);
    if (patcher.leave !== 'given') return;
    patcher.leave = 'recalled';
    this.noteKeepers(segment, sharing, page);
    this.directory.notify(patcher.node, [segment.id, page]).subscribe(() => this.patchers.delete(sharing));
  }
}
