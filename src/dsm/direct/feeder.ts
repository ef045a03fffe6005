import { serviceOf } from '../../net/address.ts';
import type { Heap } from '../../shared/heap.ts';
import type { Thread } from '../../thread/thread.ts';
import type { ArrayMemory } from '../array-memory.ts';
import { applyPatch, PatchBuilder } from '../diffs/patch.ts';
import { RENEW_FEEDS } from '../messages.ts';
import { PageFlag, type PageTable } from '../page-table.ts';
import { NodeWord } from '../region.ts';
import { A_PATCH, type Feed, FeedWriter } from './feed-format.ts';

/** Neighbouring pages in one state travel as one feed, since most of a page's cost is not its bytes. */
interface Run {
  readonly table: PageTable;
  readonly from: number;
  to: number;
  readonly version: number;
  readonly isLast: boolean;
}

/** The bytes of feeds, on whichever thread has the node's turn. Its callers decide whether a page may be fed. */
export class Feeder {
  private readonly thread: Thread;
  private readonly heap: Heap;
  private readonly region: Int32Array;
  private readonly counters: Float64Array;
  private readonly writer = new FeedWriter();
  private run: Run | undefined = undefined;

  constructor(thread: Thread) {
    const { memory, index } = thread;
    this.thread = thread;
    this.heap = memory.heap;
    this.region = memory.region('dsm');
    this.counters = memory.counters(index);
  }

  /** For the service thread, before any other thread has an array. */
  static prepareNode({ memory, settings }: Thread): void {
    const bytes = 2 * Int32Array.BYTES_PER_ELEMENT * settings.nodes;
    const counts = memory.heap.allocateFixture(bytes);
    memory.heap.bytes.fill(0, counts, counts + bytes);
    memory.region('dsm')[NodeWord.patchCounts] = counts;
  }

  sharedTwin(table: PageTable, page: number): Uint8Array | undefined {
    const twin = table.twins[page];
    return twin === 0 ? undefined : this.heap.bytes.subarray(twin, twin + table.shape.pageSize);
  }

  /** At the owner, which has raised the page's version. */
  addPage(table: PageTable, page: number): void {
    const start = page * table.shape.pageSize;
    const from = start + table.feedStarts[page];
    const to = start + table.feedEnds[page];
    const version = table.versions[page];
    const isLast = --table.feedsLeft[page] === 0;
    const { run } = this;
    if (run?.table === table && run.to === from && run.version === version && run.isLast === isLast) run.to = to;
    else {
      this.endRun();
      this.run = { table, from, to, version, isLast };
    }
  }

  /** Also an empty one counts as a write, so a store that changed nothing still hides older values. */
  addPatch(table: PageTable, page: number, owner: number): void {
    const patch = new PatchBuilder();
    table.diff(page, this.sharedTwin(table, page) as Uint8Array, patch);
    table.feedsLeft[page]--;
    table.setFlag(page, PageFlag.mayBeAhead, false);
    table.memory.countTraffic('bytesWrittenBack', patch.changedBytes, this.counters);
    this.heap.words[this.sentWord(owner)]++;
    this.writer.add({
      id: table.id,
      from: page * table.shape.pageSize,
      version: A_PATCH,
      isLast: false,
      bytes: patch.finish(),
    });
  }

  /** What was added, if anything. It is valid until more is. */
  finish(to: number): Uint8Array | undefined {
    this.endRun();
    return this.writer.isEmpty ? undefined : this.writer.finish(this.heap.words[this.sentWord(to) + 1]);
  }

  /** Whether a patch of this node was on its way when those feeds left, so that they would undo it. */
  hasCrossedPatch(sender: number, patchesTaken: number): boolean {
    return this.heap.words[this.sentWord(sender)] !== patchesTaken;
  }

  /** Only for pages with no twin, or for one page. */
  takePages(table: PageTable, { from, version, bytes }: Feed, twin: Uint8Array | undefined): void {
    const range = { from, to: from + bytes.length };
    table.install(range, bytes, twin);
    table.noteSeen(range, version);
    table.memory.countTraffic('bytesFetched', bytes.length, this.counters);
  }

  /** Without a table the array is freed, and the patch is only counted. */
  takePatch(table: PageTable | undefined, { from, bytes }: Feed, sender: number): void {
    if (table !== undefined) applyPatch(bytes, table.bytes(table.rangeOf(table.pageAt(from))));
    this.heap.words[this.sentWord(sender) + 1]++;
  }

  /** After taking a batch: asks for more of those that were the last, where views were opened since the one before. */
  renewWhatIsUsed(feeds: readonly Feed[], owner: number, find: (id: number) => ArrayMemory | undefined): void {
    for (const { id, from, isLast, bytes } of feeds) {
      const viewed = isLast ? find(id)?.viewedRange : undefined;
      if (viewed === undefined) continue;
      const used = { id, from: Math.max(from, viewed.from), to: Math.min(from + bytes.length, viewed.to) };
      if (used.from < used.to) this.thread.post.send(serviceOf(owner), RENEW_FEEDS, used);
    }
    for (const { id } of feeds) find(id)?.forgetViews();
  }

  private endRun(): void {
    if (this.run === undefined) return;
    const { table, from, version, isLast } = this.run;
    this.writer.add({ id: table.id, from, version, isLast, bytes: table.bytes(this.run) });
    this.run = undefined;
  }

  /** For each other node there is a count of the patches fed to it, and one of those taken from it. */
  private sentWord(node: number): number {
    return (this.region[NodeWord.patchCounts] >> 2) + 2 * node;
  }
}
