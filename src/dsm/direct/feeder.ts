import type { Heap } from '../../shared/heap.ts';
import type { Thread } from '../../thread/thread.ts';
import { applyPatch, PatchBuilder } from '../diffs/patch.ts';
import { PageFlag, type PageTable } from '../page-table.ts';
import { NodeWord } from '../region.ts';
import { A_PATCH, type Feed, FeedWriter } from './feed-format.ts';

/** The bytes of feeds, on whichever thread has the node's turn. Its callers decide whether a page may be fed. */
export class Feeder {
  private readonly heap: Heap;
  private readonly region: Int32Array;
  private readonly counters: Float64Array;
  private readonly writer = new FeedWriter();

  constructor({ memory, index }: Thread) {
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
    table.feedsLeft[page]--;
    this.writer.add(table.id, from, table.versions[page], table.memory.bytes(from, start + table.feedEnds[page]));
  }

  /** Also an empty one counts as a write, so a store that changed nothing still hides older values. */
  addPatch(table: PageTable, page: number, owner: number): void {
    const patch = new PatchBuilder();
    table.diff(page, this.sharedTwin(table, page) as Uint8Array, patch);
    table.feedsLeft[page]--;
    table.setFlag(page, PageFlag.mayBeAhead, false);
    table.memory.countTraffic('bytesWrittenBack', patch.changedBytes, this.counters);
    this.heap.words[this.sentWord(owner)]++;
    this.writer.add(table.id, page * table.shape.pageSize, A_PATCH, patch.finish());
  }

  /** What was added, if anything. It is valid until more is. */
  finish(to: number): Uint8Array | undefined {
    return this.writer.isEmpty ? undefined : this.writer.finish(this.heap.words[this.sentWord(to) + 1]);
  }

  /** Whether a patch of this node was on its way when those feeds left, so that they would undo it. */
  hasCrossedPatch(sender: number, patchesTaken: number): boolean {
    return this.heap.words[this.sentWord(sender)] !== patchesTaken;
  }

  takePage(table: PageTable, { from, version, bytes }: Feed, twin: Uint8Array | undefined): void {
    table.install({ from, to: from + bytes.length }, bytes, twin);
    table.noteSeen(table.pageAt(from), version);
    table.memory.countTraffic('bytesFetched', bytes.length, this.counters);
  }

  /** Without a table the array is freed, and the patch is only counted. */
  takePatch(table: PageTable | undefined, { from, bytes }: Feed, sender: number): void {
    if (table !== undefined) applyPatch(bytes, table.bytes(table.rangeOf(table.pageAt(from))));
    this.heap.words[this.sentWord(sender) + 1]++;
  }

  /** For each other node there is a count of the patches fed to it, and one of those taken from it. */
  private sentWord(node: number): number {
    return (this.region[NodeWord.patchCounts] >> 2) + 2 * node;
  }
}
