import { Underway } from '../futures.ts';
import { NOTICE, type PageClass } from '../messages.ts';
import { NO_KEEPING } from './queries.ts';
import { Block, NEVER, type Segment } from './segment.ts';
import type { Service } from './service.ts';

/** A page goes to a node that writes it at this many releases in a row. Each earlier move adds one, up to a point. */
const WRITES_TO_MOVE = 3;
const MOST_EXTRA_WRITES = 3;

/** The directory entry of an owned page that another node has used. */
export class Sharing {
  /** They keep their copies at an acquire, so they get a notice when anyone else writes. */
  keepers: number[] = [];
  lastWriter: number;
  /** The version before the first of `lastWriter`'s present run of writes. */
  runStart = 0;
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
  /** Until a notice is answered, some node may be keeping a stale page. */
  readonly notices = new Underway();
  private readonly service: Service;
  private readonly unsent = new Map<number, number[]>();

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

  /** Call `sendNotices` before anything else runs. */
  noteWrite(segment: Segment, page: number, writer: number): void {
    const sharing = writer === segment.node ? segment.sharing.get(page) : this.sharingOf(segment, page, writer);
    if (sharing !== undefined) {
      if (sharing.lastWriter !== writer) sharing.runStart = segment.versions[page];
      sharing.lastWriter = writer;
      include(sharing.users, writer);
      include(sharing.writers, writer);
      this.revoke(segment, page, writer);
    }
    segment.versions[page]++;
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
    const { service, unsent } = this;
    if (unsent.size === 0) return;
    const notices = [...unsent];
    unsent.clear();
    for (const [keeper, notice] of notices) {
      this.notices.add(service.thread.post.request(service.peer(keeper), NOTICE, notice));
    }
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

  private sharingOf(segment: Segment, page: number, user: number): Sharing {
    let sharing = segment.sharing.get(page);
    if (sharing === undefined) {
      sharing = new Sharing(segment.node, segment.versions[page]);
      segment.sharing.set(page, sharing);
    }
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
