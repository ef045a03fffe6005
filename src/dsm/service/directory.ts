import type { Future } from '../../base/future.ts';
import { serviceOf } from '../../net/address.ts';
import { all } from '../futures.ts';
import { NOTICE, type PageClass } from '../messages.ts';
import type { Habit } from './feeds.ts';
import { NO_KEEPING, type ReceivedQuery } from './queries.ts';
import type { Audience } from './relays.ts';
import { Block, NEVER, type Segment } from './segment.ts';
import type { Service } from './service.ts';

/** A page goes to a node that writes it at this many releases in a row. Each earlier move adds one, up to a point. */
const WRITES_TO_MOVE = 3;
const MOST_EXTRA_WRITES = 3;
const FEEDS_CONFIRMED_AHEAD = 8;

/** The directory entry of an owned page that another node has used. */
export class Sharing {
  /** They keep their copies at an acquire, so they get a notice when anyone else writes. */
  keepers: number[] = [];
  /** No other node has used the page since the owner last wrote it, so further writes change nothing here. */
  isLeftAlone = false;
  lastWriter: number;
  /** The version before the first of `lastWriter`'s present run of writes. */
  runStart = 0;
  /** If the last write was the owner's, in a release for one node, that node. */
  writtenFor: number | undefined = undefined;
  habit: Habit | undefined = undefined;
  /** For requests that begin with this page. */
  audience: Audience | undefined = undefined;
  /** Those who have used the page, and who have written it since it was last found at rest. Only reports use them. */
  readonly users: number[] = [];
  writers: number[] = [];

  constructor(owner: number, version: number) {
    this.lastWriter = owner;
    if (version > 0) this.users.push(owner);
  }
}

/** P/S3 at the owner: decides who may keep a page across acquires, and takes that back when another node writes. */
export class Directory {
  private readonly service: Service;
  /** Until a notice is answered, the node that it goes to may be keeping a stale page. */
  private readonly underway = new Map<Future<unknown>, number>();
  private readonly unsent = new Map<number, number[]>();
  /** The nodes that were fed, and have not been asked since whether they have it. */
  private readonly unconfirmed = new Set<number>();
  private feedsToConfirm = 0;

  constructor(service: Service) {
    this.service = service;
    service.thread.post.serve(NOTICE, ([id, ...pages]) => {
      const segment = service.segments.get(id);
      if (segment !== undefined) for (const page of pages) this.heed(segment, page);
      return { answer: undefined };
    });
  }

  /** A node that has never had to drop the page may keep it, and so may one whose last drop was needless. */
  mayKeep(segment: Segment, page: number, node: number, doubtedAt: number): boolean {
    if (doubtedAt === NO_KEEPING) return false;
    const sharing = this.sharingOf(segment, page, node);
    if (sharing.keepers.includes(node)) return true;
    if (doubtedAt !== NEVER) {
      const isLastWriter = sharing.lastWriter === node;
      if (doubtedAt < (isLastWriter ? sharing.runStart : segment.versions[page])) return false;
      sharing.writers = isLastWriter && doubtedAt < segment.versions[page] ? [node] : [];
    }
    sharing.keepers.push(node);
    return true;
  }

  /** As `mayKeep`, but a reader that is to be fed may keep the page too. */
  noteFetch(segment: Segment, query: ReceivedQuery, reader: number): boolean {
    const { page, doubtedAt } = query;
    const mayKeep = this.mayKeep(segment, page, reader, doubtedAt);
    if (doubtedAt === NEVER) return mayKeep;
    const sharing = segment.sharing.get(page) as Sharing;
    if (!this.service.feeds.noteFetch(segment, sharing, query, reader)) return mayKeep;
    include(sharing.keepers, reader);
    return true;
  }

  /** `next` is the one node for which the owner releases. Send the notices and feeds before anything else runs. */
  noteWrite(segment: Segment, page: number, writer: number, next?: number): void {
    const sharing = writer === segment.node ? segment.sharing.get(page) : this.sharingOf(segment, page, writer);
    const version = segment.versions[page]++;
    if (sharing === undefined || sharing.isLeftAlone) return;
    if (sharing.lastWriter !== writer) sharing.runStart = version;
    sharing.lastWriter = writer;
    sharing.writtenFor = next;
    include(sharing.users, writer);
    include(sharing.writers, writer);
    const isFed = next !== undefined && this.service.feeds.feed(segment, sharing, page, next);
    this.revoke(segment, page, isFed ? next : writer);
    sharing.isLeftAlone = writer === segment.node && sharing.keepers.length === 0 && sharing.habit === undefined;
  }

  /** Ends the leave of all keepers but one. Call `sendNotices` before anything else runs. */
  revoke(segment: Segment, page: number, spared: number): void {
    const sharing = segment.sharing.get(page);
    if (sharing === undefined || sharing.keepers.length === 0) return;
    for (const keeper of sharing.keepers) {
      if (keeper === spared) continue;
      const notice = this.unsent.get(keeper) ?? [segment.id];
      notice.push(page);
      this.unsent.set(keeper, notice);
    }
    sharing.keepers = sharing.keepers.includes(spared) ? [spared] : [];
  }

  sendNotices(): void {
    const { unsent } = this;
    if (unsent.size === 0) return;
    const notices = [...unsent];
    unsent.clear();
    for (const [keeper, notice] of notices) this.notify(keeper, notice);
  }

  /** A feed has no answer, which would wake both nodes. If one has been needed of late, it is asked for at once. */
  noteFeed(keeper: number): void {
    if (this.feedsToConfirm === 0) this.unconfirmed.add(keeper);
    else {
      this.feedsToConfirm--;
      this.notify(keeper, []);
    }
  }

  /** Waits for the notices under way now. A message to `next` follows those on its link, so it need not wait for them. */
  noticesAnswered(next?: number): Future<void> {
    for (const keeper of this.unconfirmed) {
      if (keeper === next) continue;
      this.feedsToConfirm = FEEDS_CONFIRMED_AHEAD;
      this.notify(keeper, []);
    }
    return all([...this.underway].flatMap(([reply, keeper]) => (keeper === next ? [] : [reply])));
  }

  /** At a keeper. The copy stays good until the next acquire. */
  heed(segment: Segment, page: number): void {
    const copy = segment.copies.get(page);
    if (copy === undefined) return;
    copy.isNoticed = true;
    watchPresent(segment, page);
  }

  shouldMove(segment: Segment, page: number, writer: number): boolean {
    const { lastWriter, runStart } = segment.sharing.get(page) as Sharing;
    const needed = WRITES_TO_MOVE + Math.min(segment.moves[page], MOST_EXTRA_WRITES);
    return segment.shape.migrate && lastWriter === writer && segment.versions[page] - runStart >= needed;
  }

  classOf({ users, writers }: Sharing): PageClass {
    if (users.length <= 1) return 'private';
    if (writers.length === 0) return 'noWriter';
    return writers.length === 1 ? 'singleWriter' : 'multipleWriters';
  }

  /** The answer also says that every earlier feed to that node was taken. */
  private notify(keeper: number, notice: number[]): void {
    const reply = this.service.thread.post.request(serviceOf(keeper), NOTICE, notice);
    this.unconfirmed.delete(keeper);
    this.underway.set(reply, keeper);
    reply.subscribe(() => this.underway.delete(reply));
  }

  private sharingOf(segment: Segment, page: number, user: number): Sharing {
    let sharing = segment.sharing.get(page);
    if (sharing === undefined) {
      sharing = new Sharing(segment.node, segment.versions[page]);
      segment.sharing.set(page, sharing);
    }
    sharing.isLeftAlone = false;
    include(sharing.users, user);
    return sharing;
  }
}

/** This node may no longer keep what it has of the page. */
export function watchPresent(segment: Segment, page: number): void {
  for (const run of segment.runsIn(segment.rangeOf(page), Block.present, Block.present)) {
    segment.change(run, 0, Block.watched);
  }
  segment.publish(page);
}

function include(nodes: number[], node: number): void {
  if (!nodes.includes(node)) nodes.push(node);
}
