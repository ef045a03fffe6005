import type { Future } from '../../../base/future.ts';
import { serviceOf } from '../../../net/address.ts';
import { all, DONE, mapped } from '../../futures.ts';
import { CONFIRM, NOTICE, type PageClass } from '../../messages.ts';
import { NEVER, PageFlag } from '../../page-table.ts';
import { NO_KEEPING, type ReceivedQuery } from '../../queries.ts';
import type { Host } from './host.ts';
import { type Segment, Sharing } from './segment.ts';

/** What stands on the directory to send keepers new bytes in place of notices. */
export interface Follower {
  /** A node fetches a page that it has had to drop. Says whether it is to be a keeper all the same. */
  noteRefetch(segment: Segment, sharing: Sharing, query: ReceivedQuery, reader: number): boolean;
  /** The owner's write has made a new version. Says whether `next` gets it now, and so needs no notice. */
  noteOwnWrite(segment: Segment, sharing: Sharing, page: number, next: number | undefined): boolean;
  noteKeepers(segment: Segment, sharing: Sharing, page: number): void;
  /** Whether it wants to hear of the owner's next write. */
  follows(sharing: Sharing): boolean;
}

const NO_FOLLOWER: Follower = {
  noteRefetch: () => false,
  noteOwnWrite: () => false,
  noteKeepers() {},
  follows: () => false,
};

/** P/S3 at the owner: decides who may keep a page across acquires, and takes that back when another node writes. */
export class Directory {
  follower = NO_FOLLOWER;
  /** The nodes that were sent something with no answer of its own, and have not been asked since whether they have it. */
  readonly unconfirmed = new Set<number>();
  /** Is told when a release has had to ask one of them. */
  onConfirming = (): void => {};
  private readonly host: Host;
  /** Until a notice is answered, the node that it goes to may be keeping a stale page. */
  private readonly notices = new Map<Future<unknown>, number>();
  private readonly confirmations = new Map<Future<unknown>, number>();
  private readonly unsent = new Map<number, number[]>();

  constructor(host: Host) {
    this.host = host;
    host.thread.post.serve(NOTICE, ([id, ...pages]) => {
      const segment = host.segments.get(id);
      if (segment !== undefined) for (const page of pages) this.heed(segment, page);
      return { answer: undefined };
    });
    host.thread.post.serve(CONFIRM, () => mapped(this.noticesUnderway(), () => ({ answer: undefined })));
  }

  /** A node that has never had to drop the page may keep it, and so may one whose last drop was needless. */
  mayKeep(segment: Segment, page: number, node: number, doubtedAt: number): boolean {
    if (doubtedAt === NO_KEEPING) return false;
    const sharing = this.sharingOf(segment, page, node);
    if (sharing.keepers.includes(node)) return true;
    if (doubtedAt !== NEVER) {
      const isLastWriter = segment.lastWriters[page] === node;
      if (doubtedAt < (isLastWriter ? segment.runStarts[page] : segment.versions[page])) return false;
      sharing.writers = isLastWriter && doubtedAt < segment.versions[page] ? [node] : [];
    }
    this.addKeeper(segment, sharing, page, node);
    return true;
  }

  noteFetch(segment: Segment, query: ReceivedQuery, reader: number): boolean {
    const { page, doubtedAt } = query;
    const mayKeep = this.mayKeep(segment, page, reader, doubtedAt);
    if (doubtedAt === NEVER) return mayKeep;
    const sharing = segment.sharing.get(page) as Sharing;
    if (!this.follower.noteRefetch(segment, sharing, query, reader)) return mayKeep;
    this.addKeeper(segment, sharing, page, reader);
    return true;
  }

  /** `next` is the one node for which the owner releases. Send the notices before anything else runs. */
  noteWrite(segment: Segment, page: number, writer: number, next?: number): void {
    const isOwn = writer === segment.node;
    const sharing = isOwn ? segment.sharing.get(page) : this.sharingOf(segment, page, writer);
    segment.raiseVersion(page, writer);
    if (sharing !== undefined && !sharing.isLeftAlone) {
      include(sharing.users, writer);
      include(sharing.writers, writer);
      const isFed = isOwn && this.follower.noteOwnWrite(segment, sharing, page, next);
      this.revoke(segment, page, isFed ? (next as number) : writer);
      sharing.isLeftAlone = isOwn && sharing.keepers.length === 0 && !this.follower.follows(sharing);
    }
    segment.setFlag(page, PageFlag.quiet, sharing?.isLeftAlone ?? true);
  }

  /** Ends the leave of all keepers but one. Call `sendNotices` before anything else runs. */
  revoke(segment: Segment, page: number, spared: number): void {
    const sharing = segment.sharing.get(page);
    if (sharing === undefined) return;
    for (const keeper of sharing.keepers) {
      if (keeper === spared) continue;
      if (this.unsent.get(keeper)?.push(page) === undefined) this.unsent.set(keeper, [segment.id, page]);
    }
    sharing.keepers = sharing.keepers.includes(spared) ? [spared] : [];
    this.follower.noteKeepers(segment, sharing, page);
  }

  sendNotices(): void {
    const { unsent } = this;
    if (unsent.size === 0) return;
    const notices = [...unsent];
    unsent.clear();
    for (const [keeper, notice] of notices) this.notify(keeper, notice);
  }

  notify(node: number, notice: number[]): Future<unknown> {
    return track(this.notices, node, this.host.thread.post.request(serviceOf(node), NOTICE, notice));
  }

  /** The answer says that the node has taken all that was sent to it, and that its own keepers have heard of that. */
  confirm(node: number): void {
    this.unconfirmed.delete(node);
    track(this.confirmations, node, this.host.thread.post.request(serviceOf(node), CONFIRM, undefined));
  }

  /** Waits for all that is under way now. A message to `next` follows what is on its link, so it need not wait for that. */
  noticesAnswered(next?: number): Future<void> {
    for (const node of this.unconfirmed) {
      if (node === next) continue;
      this.onConfirming();
      this.confirm(node);
    }
    if (this.notices.size + this.confirmations.size === 0) return DONE;
    return all([...this.notices, ...this.confirmations].flatMap(([reply, node]) => (node === next ? [] : [reply])));
  }

  noticesUnderway(): Future<void> {
    return all(this.notices.keys());
  }

  /** The nodes that `noticesAnswered` would wait for; two at most. */
  someAwaited(): number[] {
    const nodes: number[] = [];
    if (this.unconfirmed.size + this.notices.size + this.confirmations.size === 0) return nodes;
    for (const awaited of [this.unconfirmed, this.notices.values(), this.confirmations.values()]) {
      for (const node of awaited) if (!nodes.includes(node) && nodes.push(node) === 2) return nodes;
    }
    return nodes;
  }

  /** At a keeper. The copy stays good until the next acquire. */
  heed(segment: Segment, page: number): void {
    const copy = segment.copies.get(page);
    // A worker's own fetch of the page may be on its way.
    segment.memory.raiseEdition();
    if (copy === undefined) return;
    copy.isNoticed = true;
    segment.feedsLeft[page] = 0;
    segment.watchPresent(page);
  }

  classOf({ users, writers }: Sharing): PageClass {
    if (users.length <= 1) return 'private';
    if (writers.length === 0) return 'noWriter';
    return writers.length === 1 ? 'singleWriter' : 'multipleWriters';
  }

  private addKeeper(segment: Segment, sharing: Sharing, page: number, node: number): void {
    include(sharing.keepers, node);
    this.follower.noteKeepers(segment, sharing, page);
  }

  private sharingOf(segment: Segment, page: number, user: number): Sharing {
    let sharing = segment.sharing.get(page);
    if (sharing === undefined) {
      sharing = new Sharing();
      segment.sharing.set(page, sharing);
      segment.lastWriters[page] = segment.node;
      if (segment.versions[page] > 0) sharing.users.push(segment.node);
    }
    sharing.isLeftAlone = false;
    segment.setFlag(page, PageFlag.quiet, false);
    include(sharing.users, user);
    return sharing;
  }
}

function track(underway: Map<Future<unknown>, number>, node: number, reply: Future<unknown>): Future<unknown> {
  underway.set(reply, node);
  reply.subscribe(() => underway.delete(reply));
  return reply;
}

function include(nodes: number[], node: number): void {
  if (!nodes.includes(node)) nodes.push(node);
}
