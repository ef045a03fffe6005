import { serviceOf } from '../../net/address.ts';
import { FEED } from '../messages.ts';
import { joined } from './bytes.ts';
import { type Sharing, watchPresent } from './directory.ts';
import { ListReader, type ReceivedQuery } from './queries.ts';
import type { Range } from './ranges.ts';
import { Block, type Segment } from './segment.ts';
import type { Service } from './service.ts';

/** A reader is fed once it has fetched this many versions in a row. */
const ROUNDS_TO_FEED = 4;
const LONGEST_FEED = 64;

/** The last reader of an owned page, and how regularly it has come back for it. */
export interface Habit {
  readonly reader: number;
  /** What it fetched of the last version. */
  range: Range;
  version: number;
  rounds: number;
  /** How many more versions it will be sent unasked. */
  feedsLeft: number;
}

/**
 * Where the owner writes a page, hands work to another node, and that node fetches the page, round after round, the new
 * bytes go ahead of the work in place of a notice. That takes a round trip out of each round.
 */
export class Feeds {
  private readonly service: Service;
  private numbers: number[] = [];
  private parts: Uint8Array[] = [];

  constructor(service: Service) {
    this.service = service;
    service.thread.post.on(FEED, (numbers, _, payload) => {
      const reader = new ListReader(numbers, payload);
      const segment = service.segments.get(reader.number());
      while (segment !== undefined && reader.hasMore) {
        this.take(segment, reader.number(), reader.number(), reader.bytes() as Uint8Array);
      }
    });
  }

  /** A node fetches a page that it has had to drop. Says whether it is to be fed from now on, as a keeper. */
  noteFetch(segment: Segment, sharing: Sharing, { page, from, to }: ReceivedQuery, reader: number): boolean {
    const version = segment.versions[page];
    const last = sharing.habit?.reader === reader ? sharing.habit : undefined;
    if (last?.version === version) {
      last.range = { from: Math.min(from, last.range.from), to: Math.max(to, last.range.to) };
      return last.feedsLeft > 0;
    }
    const isRegular = last?.version === version - 1 && sharing.writtenFor === reader;
    const rounds = isRegular ? last.rounds + 1 : 1;
    const feedsLeft = this.leaseFor(rounds);
    sharing.habit = { reader, range: { from, to }, version, rounds, feedsLeft };
    return feedsLeft > 0;
  }

  /** Hits cannot be seen, so a feed lasts no longer than the habit has, and is then earned again by one more miss. */
  leaseFor(rounds: number): number {
    return rounds < ROUNDS_TO_FEED ? 0 : Math.min(rounds, LONGEST_FEED);
  }

  /** The owner's write has made a new version, in a release for that reader. Says whether the reader gets it now. */
  feed(segment: Segment, { habit, keepers }: Sharing, page: number, reader: number): boolean {
    if (habit?.reader !== reader || habit.feedsLeft === 0 || !keepers.includes(reader)) return false;
    habit.feedsLeft--;
    habit.rounds++;
    habit.version = segment.versions[page];
    const bytes = segment.store.bytes(habit.range);
    this.numbers.push(habit.range.from, habit.version, bytes.length);
    this.parts.push(bytes);
    return true;
  }

  /** Sends what `feed` has gathered. */
  send(segment: Segment, reader: number): void {
    const { service, numbers, parts } = this;
    if (parts.length === 0) return;
    this.numbers = [];
    this.parts = [];
    service.thread.post.send(serviceOf(reader), FEED, [segment.id, ...numbers], joined(parts));
    service.directory.noteFeed(reader);
  }

  /** At the reader. Whatever cannot be brought up to date is treated as if a notice had come. */
  take(segment: Segment, from: number, version: number, bytes: Uint8Array): void {
    const { directory, fetcher } = this.service;
    const page = segment.pageAt(from);
    const copy = segment.copies.get(page);
    if (copy === undefined || copy.overwritten !== undefined || segment.busy.has(page)) {
      directory.heed(segment, page);
      return;
    }
    const range = { from, to: from + bytes.length };
    if (bytes.length < segment.shape.pageSize) watchPresent(segment, page);
    fetcher.install(segment, range, bytes);
    segment.change(range, Block.watched, Block.present);
    copy.version = version;
    segment.publish(page);
  }
}
