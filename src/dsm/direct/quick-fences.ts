import { NO_BYTES } from '../../net/message.ts';
import type { QuickFences } from '../../net/post.ts';
import { Counter } from '../../shared/counters.ts';
import { type ArrayMemory, Flag } from '../array-memory.ts';
import type { Client } from '../client.ts';
import { Block, PageFlag, type PageTable } from '../page-table.ts';
import { type Pin, Use } from '../pins.ts';
import { ANY_NODE, NodeWord } from '../region.ts';
import { A_PATCH, byPage, type Feed, readFeeds } from './feed-format.ts';
import { Feeder } from './feeder.ts';

/** More than this goes by the service thread, which sends from the pages' own place and can wait for room. */
const MOST_FED_BYTES = 2 ** 19;

interface Written {
  readonly table: PageTable;
  readonly marked: number[];
  readonly fed: number[];
}

/**
 * The fences that a worker makes by itself, while it has the node's turn: those with nothing to do but feeds. Each looks
 * first and acts second, so one that gives up has changed nothing.
 */
export class WorkerFences implements QuickFences {
  private readonly client: Client;
  private readonly region: Int32Array;
  private readonly counters: Float64Array;
  private readonly feeder: Feeder;
  private readonly find = (id: number): ArrayMemory | undefined => {
    const memory = this.client.catalog.find(id);
    return memory?.has(Flag.freed) ? undefined : memory;
  };

  constructor(client: Client) {
    const { memory, index } = client.thread;
    this.client = client;
    this.region = memory.region('dsm');
    this.counters = memory.counters(index);
    this.feeder = new Feeder(client.thread);
  }

  release(next: number): Uint8Array | undefined {
    if (!this.mayReleaseFor(next)) return undefined;
    const { dirtyArrays, pins } = this.client;
    const writing = pins.scan(Use.writing);
    const arrays: ArrayMemory[] = [];
    const written = dirtyArrays.take(this.find, arrays) ? this.survey(arrays, writing, next) : undefined;
    if (written === undefined) {
      for (const memory of arrays) dirtyArrays.add(memory);
      return undefined;
    }
    for (const each of written) this.send(each, next);
    this.counters[Counter.releases]++;
    const feeds = this.feeder.finish(next);
    if (feeds === undefined) return NO_BYTES;
    this.noteFed(next);
    return feeds;
  }

  acquire(from: number, bytes: Uint8Array): boolean {
    const { region, counters } = this;
    if (!this.mayAcquire() || (bytes.length > 0 && !this.takeFeeds(from, bytes))) return false;
    region[NodeWord.acquires]++;
    counters[Counter.acquires]++;
    counters[Counter.pagesKept] += region[NodeWord.keptPages];
    return true;
  }

  mayReleaseFor(next: number): boolean {
    const allowed = this.region[NodeWord.releaseFor];
    return allowed === ANY_NODE || allowed === next + 1;
  }

  mayAcquire(): boolean {
    return this.region[NodeWord.mayAcquire] !== 0;
  }

  /** A release for any other node must first hear that the feeds have arrived. */
  noteFed(node: number): void {
    this.region[NodeWord.releaseFor] = this.region[NodeWord.fedByWorker] = node + 1;
  }

  /** Finds the pages that were written, and marks those that are being written. Gives undefined if one of them needs the service thread. */
  private survey(arrays: ArrayMemory[], writing: readonly Pin[], next: number): Written[] | undefined {
    for (const { id, from, to } of writing) {
      const memory = this.find(id);
      if (memory === undefined) return undefined;
      memory.markDirty(from, to);
      if (!arrays.includes(memory)) arrays.push(memory);
    }
    let room = this.region[NodeWord.confirmsAhead] === 0 ? MOST_FED_BYTES : 0;
    const written: Written[] = [];
    for (const memory of arrays) {
      if (memory.has(Flag.unannounced)) return undefined;
      const table = this.client.tableOf(memory);
      const marked = memory.markedPages();
      const fed = notQuiet(table, marked);
      room -= fed.length * table.shape.pageSize;
      if (room < 0 || !mayFeed(table, fed, next)) return undefined;
      written.push({ table, marked, fed });
    }
    return written;
  }

  private send({ table, marked, fed }: Written, next: number): void {
    table.memory.clearMarks(marked);
    for (let index = 0; index < fed.length; index++) {
      const page = fed[index];
      if (table.soleReaders[page] === 0) this.feeder.addPatch(table, page, next);
      else {
        table.raiseVersion(page, table.node);
        this.feeder.addPage(table, page);
      }
    }
  }

  private takeFeeds(from: number, bytes: Uint8Array): boolean {
    const { feeder } = this;
    const { feeds, patchesTaken } = readFeeds(bytes);
    const hasCrossed = feeder.hasCrossedPatch(from, patchesTaken);
    const tables: PageTable[] = [];
    for (const feed of feeds) {
      const memory = this.find(feed.id);
      const table = memory && this.client.tableOf(memory);
      if (table === undefined || !mayTake(table, feed, from, hasCrossed)) return false;
      tables.push(table);
    }
    for (let index = 0; index < feeds.length; index++) this.take(tables[index], feeds[index], from);
    feeder.renewWhatIsUsed(feeds, from, this.find);
    return true;
  }

  private take(table: PageTable, feed: Feed, sender: number): void {
    const { feeder } = this;
    if (feed.version === A_PATCH) {
      feeder.takePatch(table, feed, sender);
      table.raiseVersion(table.pageAt(feed.from), sender);
    } else if (hasTwin(table, feed)) {
      for (const part of byPage(feed, table.shape.pageSize))
        feeder.takePages(table, part, feeder.sharedTwin(table, table.pageAt(part.from)));
    } else feeder.takePages(table, feed, undefined);
  }
}

// These run for each page of each round, mostly before V8 has optimised them. So their loops call nothing.

function notQuiet({ flags }: PageTable, pages: readonly number[]): number[] {
  const loud: number[] = [];
  for (let index = 0; index < pages.length; index++) {
    if ((flags[pages[index]] & PageFlag.quiet) === 0) loud.push(pages[index]);
  }
  return loud;
}

function mayFeed(table: PageTable, pages: readonly number[], next: number): boolean {
  const { feedsLeft, soleReaders } = table;
  for (let index = 0; index < pages.length; index++) {
    const page = pages[index];
    if (feedsLeft[page] === 0) return false;
    if (soleReaders[page] !== next + 1 && (table.ownerOf(page) !== next || table.has(page, PageFlag.held)))
      return false;
  }
  return true;
}

function hasTwin(table: PageTable, { from, bytes }: Feed): boolean {
  const { twins } = table;
  const last = table.pageAt(from + bytes.length - 1);
  for (let page = table.pageAt(from); page <= last; page++) if (twins[page] !== 0) return true;
  return false;
}

/** It must change no block's state: all that it brings is here and kept, and nothing else of its pages is. */
function mayTake(table: PageTable, feed: Feed, sender: number, hasCrossed: boolean): boolean {
  const { from, version, bytes } = feed;
  const { flags } = table;
  const to = from + bytes.length;
  const first = table.pageAt(from);
  if (version === A_PATCH) return table.solePatchers[first] === sender + 1;
  if (hasCrossed && hasTwin(table, feed)) return false;
  const last = table.pageAt(to - 1);
  for (let page = first; page <= last; page++) if (flags[page] & PageFlag.held) return false;
  return (
    table.isAll({ from, to }, Block.present | Block.watched, Block.present) &&
    table.isAll({ from: table.rangeOf(first).from, to: from }, Block.present, 0) &&
    table.isAll({ from: to, to: table.rangeOf(last).to }, Block.present, 0)
  );
}
