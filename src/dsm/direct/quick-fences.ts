import { NO_BYTES } from '../../net/message.ts';
import type { QuickFences } from '../../net/post.ts';
import { Counter } from '../../shared/counters.ts';
import { type ArrayMemory, Flag } from '../array-memory.ts';
import type { Client } from '../client.ts';
import { Block, PageFlag, type PageTable } from '../page-table.ts';
import { type Pin, Use } from '../pins.ts';
import { ANY_NODE, NodeWord } from '../region.ts';
import { A_PATCH, type Feed, readFeeds } from './feed-format.ts';
import { Feeder } from './feeder.ts';

/** More than this goes by the service thread, which sends from the pages' own place and can wait for room. */
const MOST_FED_BYTES = 2 ** 19;

interface Written {
  readonly table: PageTable;
  readonly marked: number[];
  readonly pages: Iterable<number>;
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

  /** Finds the pages that were or are being written. Gives undefined if one of them needs the service thread. */
  private survey(arrays: ArrayMemory[], writing: readonly Pin[], next: number): Written[] | undefined {
    for (const { id } of writing) {
      const memory = this.find(id);
      if (memory === undefined) return undefined;
      if (!arrays.includes(memory)) arrays.push(memory);
    }
    let room = this.region[NodeWord.confirmsAhead] === 0 ? MOST_FED_BYTES : 0;
    const written: Written[] = [];
    for (const memory of arrays) {
      if (memory.has(Flag.unannounced)) return undefined;
      const table = this.client.tableOf(memory);
      const marked = memory.markedPages();
      const open = writing.length === 0 ? writing : writing.filter(({ id }) => id === table.id);
      const pages = open.length === 0 ? marked : new Set(marked.concat(...open.map((pin) => table.pagesIn(pin))));
      for (const page of pages) {
        if (table.has(page, PageFlag.quiet)) continue;
        room -= table.shape.pageSize;
        if (room < 0 || !mayFeed(table, page, next)) return undefined;
      }
      written.push({ table, marked, pages });
    }
    return written;
  }

  private send({ table, marked, pages }: Written, next: number): void {
    table.memory.clearMarks(marked);
    for (const page of pages) {
      if (table.has(page, PageFlag.quiet)) continue;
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
    feeds.forEach((feed, index) => {
      const table = tables[index];
      const page = table.pageAt(feed.from);
      if (feed.version === A_PATCH) {
        feeder.takePatch(table, feed, from);
        table.raiseVersion(page, from);
      } else feeder.takePage(table, feed, feeder.sharedTwin(table, page));
    });
    return true;
  }
}

function mayFeed(table: PageTable, page: number, next: number): boolean {
  if (table.feedsLeft[page] === 0) return false;
  return table.soleReaders[page] === next + 1 || (table.ownerOf(page) === next && !table.has(page, PageFlag.held));
}

/** It must change no block's state: all that it brings is here and kept, and nothing else of the page is. */
function mayTake(table: PageTable, { from, version, bytes }: Feed, sender: number, hasCrossed: boolean): boolean {
  const page = table.pageAt(from);
  if (version === A_PATCH) return table.solePatchers[page] === sender + 1;
  if (table.has(page, PageFlag.held) || (hasCrossed && table.twins[page] !== 0)) return false;
  const whole = table.rangeOf(page);
  const to = from + bytes.length;
  return (
    table.isAll({ from, to }, Block.present | Block.watched, Block.present) &&
    table.isAll({ from: whole.from, to: from }, Block.present, 0) &&
    table.isAll({ from: to, to: whole.to }, Block.present, 0)
  );
}
