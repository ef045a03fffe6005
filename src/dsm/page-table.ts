import { copyBytes } from '../base/bytes.ts';
import { Access, type ArrayMemory } from './array-memory.ts';
import { Differ } from './diffs/differ.ts';
import type { PatchBuilder } from './diffs/patch.ts';
import { homeOf, isFirstTouch } from './layout.ts';
import type { Whereabouts } from './messages.ts';
import type { Range } from './ranges.ts';
import type { Shape } from './shape.ts';

/** The state of a block of a page that another node owns. */
export const Block = {
  present: 1,
  /** No notice would come if it changed, so the next acquire must drop or refresh it. */
  watched: 2,
  /** Its part of the page's twin holds what it was before this node's unsent writes. */
  twinned: 4,
  /** An acquire is waiting for it to be fetched again. */
  stale: 8,
} as const;

export const PageFlag = {
  /** Owned: a write here concerns no other node. */
  quiet: 1,
  /** A copy with some state that only the service thread has. */
  held: 2,
  /** A copy to which bytes have come since its last patch. They may hold writes that the keepers have not heard of. */
  mayBeAhead: 4,
  /** A worker's own fetch of a part of it is under way. */
  coming: 8,
  /** A copy that is in an exchange with its owner. */
  busy: 16,
} as const;

export const NEVER = -1;

/** Sets out typed arrays of one length one after another, the widest first. */
function columnsIn({ buffer, byteOffset }: Uint8Array, length: number) {
  let at = byteOffset;
  return <T>(type: { new (buffer: ArrayBufferLike, at: number, length: number): T; BYTES_PER_ELEMENT: number }): T => {
    at += length * type.BYTES_PER_ELEMENT;
    return new type(buffer, at - length * type.BYTES_PER_ELEMENT, length);
  };
}

/** The state of an array's pages that all threads of a node can reach. Only the holder of the node's turn may use it. */
export class PageTable {
  readonly id: number;
  readonly shape: Shape;
  readonly memory: ArrayMemory;
  readonly node: number;
  readonly differ: Differ;
  readonly blocks: Uint8Array;
  readonly flags: Uint8Array;

  /** How often each page has moved, as far as this node knows. */
  readonly moves: Int32Array;
  /** For pages that have moved: who had each after that move. */
  private readonly owners: Uint16Array;

  /** For owned pages: it rises when a write is released, unless the page is quiet. At 0 the page is all zeros. */
  readonly versions: Float64Array;
  readonly lastWriters: Uint16Array;
  /** The version before the first of the last writer's present run of writes. */
  readonly runStarts: Float64Array;

  /** For copies, each plus one: the version at the last fetch, and what that was when an acquire last doubted it. */
  private readonly seen: Float64Array;
  private readonly doubts: Float64Array;

  /** How many more feeds may leave this node for a page: of its bytes if it is owned, of patches if it is a copy. */
  readonly feedsLeft: Int32Array;
  /** What is fed of an owned page, from its start. */
  readonly feedStarts: Int32Array;
  readonly feedEnds: Int32Array;
  /** For owned pages, each plus one: the node that a worker may feed, and the one whose patches it may take. */
  readonly soleReaders: Uint16Array;
  readonly solePatchers: Uint16Array;
  /** Where a copy's twin lies in the node's heap, if it does. */
  readonly twins: Int32Array;

  constructor(memory: ArrayMemory, node: number) {
    const column = columnsIn(memory.table, memory.pages);
    this.id = memory.shape.id;
    this.shape = memory.shape;
    this.memory = memory;
    this.node = node;
    this.differ = new Differ(memory.elementSize);
    this.blocks = memory.table.subarray(memory.table.length - memory.blocks);
    this.versions = column(Float64Array);
    this.runStarts = column(Float64Array);
    this.seen = column(Float64Array);
    this.doubts = column(Float64Array);
    this.moves = column(Int32Array);
    this.feedsLeft = column(Int32Array);
    this.feedStarts = column(Int32Array);
    this.feedEnds = column(Int32Array);
    this.twins = column(Int32Array);
    this.owners = column(Uint16Array);
    this.lastWriters = column(Uint16Array);
    this.soleReaders = column(Uint16Array);
    this.solePatchers = column(Uint16Array);
    this.flags = column(Uint8Array);
  }

  has(page: number, flag: number): boolean {
    return (this.flags[page] & flag) !== 0;
  }

  setFlag(page: number, flag: number, isOn: boolean): void {
    this.flags[page] = isOn ? this.flags[page] | flag : this.flags[page] & ~flag;
  }

  /** Exact where it is this node. Otherwise that node has had the page, or is about to. */
  ownerOf(page: number): number {
    return this.moves[page] === 0 ? homeOf(this.shape.layout, page) : this.owners[page];
  }

  owns(page: number): boolean {
    return this.ownerOf(page) === this.node;
  }

  whereabouts(page: number): Whereabouts {
    return { owner: this.ownerOf(page), moves: this.moves[page] };
  }

  setOwner(page: number, { owner, moves }: Whereabouts): void {
    this.owners[page] = owner;
    this.moves[page] = moves;
    this.feedsLeft[page] = this.soleReaders[page] = this.solePatchers[page] = 0;
    this.setFlag(page, PageFlag.quiet, false);
  }

  /** Takes note of hearsay, if it is news. Only a page's arrival makes this node its owner. */
  learn(page: number, heard: Whereabouts): void {
    if (heard.moves > this.moves[page] && heard.owner !== this.node) this.setOwner(page, heard);
  }

  /** As far as this node knows, the page still waits for its first touch. */
  isUnclaimed(page: number): boolean {
    return isFirstTouch(this.shape.layout) && this.memory.placement[page] === 0 && this.moves[page] === 0;
  }

  raiseVersion(page: number, writer: number): void {
    if (this.lastWriters[page] !== writer) this.runStarts[page] = this.versions[page];
    this.lastWriters[page] = writer;
    this.versions[page]++;
  }

  noteSeen({ from, to }: Range, version: number): void {
    this.seen.fill(version + 1, this.pageAt(from), this.pageAt(to - 1) + 1);
  }

  noteDoubt(page: number): void {
    this.doubts[page] = this.seen[page];
  }

  /** The version that the copy had when an acquire last found it in doubt, or `NEVER`. */
  doubtedAt(page: number): number {
    return this.doubts[page] - 1;
  }

  forgetCopy(page: number): void {
    this.change(this.rangeOf(page), 0xff, 0);
    this.seen[page] = this.doubts[page] = this.feedsLeft[page] = this.twins[page] = 0;
    this.flags[page] &= PageFlag.coming;
  }

  pageAt(position: number): number {
    return Math.floor(position / this.shape.pageSize);
  }

  pagesIn({ from, to }: Range): number[] {
    const pages: number[] = [];
    for (let page = this.pageAt(from); page * this.shape.pageSize < to; page++) pages.push(page);
    return pages;
  }

  /** The bytes of a page, up to the end of the array's last block. */
  rangeOf(page: number): Range {
    const { pageSize, blockSize } = this.shape;
    return { from: page * pageSize, to: Math.min((page + 1) * pageSize, this.memory.blocks * blockSize) };
  }

  partOf(page: number, { from, to }: Range): Range {
    const { pageSize } = this.shape;
    return { from: Math.max(from, page * pageSize), to: Math.min(to, (page + 1) * pageSize) };
  }

  /** Widens a range to whole units of transfer. */
  inTransfers({ from, to }: Range): Range {
    const { transferSize, blockSize } = this.shape;
    const end = Math.min(Math.ceil(to / transferSize) * transferSize, this.memory.blocks * blockSize);
    return { from: from - (from % transferSize), to: end };
  }

  bytes({ from, to }: Range): Uint8Array {
    return this.memory.bytes(from, to);
  }

  /** The blocks that hold a range of bytes, as a range of their numbers. */
  blocksOf({ from, to }: Range): Range {
    const { blockSize } = this.shape;
    return { from: Math.floor(from / blockSize), to: Math.ceil(to / blockSize) };
  }

  /** The longest runs of blocks in a range whose state, under `mask`, is `state`. They are ranges of bytes. */
  runsIn(range: Range, mask: number, state: number): Range[] {
    const { blocks } = this;
    const { blockSize } = this.shape;
    const { from, to } = this.blocksOf(range);
    const runs: Range[] = [];
    for (let block = from; block < to; block++) {
      const first = block;
      while (block < to && (blocks[block] & mask) === state) block++;
      if (block > first) runs.push({ from: first * blockSize, to: block * blockSize });
    }
    return runs;
  }

  /** Whether that is the state of every block that holds the range. */
  isAll(range: Range, mask: number, state: number): boolean {
    const { from, to } = this.blocksOf(range);
    for (let block = from; block < to; block++) if ((this.blocks[block] & mask) !== state) return false;
    return true;
  }

  /** Clears some bits of the state of the blocks that hold a range, and then sets some. */
  change(range: Range, cleared: number, set: number): void {
    const { blocks } = this;
    const { from, to } = this.blocksOf(range);
    for (let block = from; block < to; block++) blocks[block] = (blocks[block] & ~cleared) | set;
  }

  /** Gives the threads the access to a range of a copy that its state allows. */
  grantAccess(range: Range): void {
    const { from, to } = this.blocksOf(range);
    this.memory.barrier();
    for (let block = from; block < to; block++) this.memory.access[block] = accessOf(this.blocks[block]);
  }

  /** Puts the owner's bytes for whole blocks in place, without losing this node's writes to the one page that has the twin. */
  install(range: Range, bytes: Uint8Array, twin: Uint8Array | undefined): void {
    const page = this.pageAt(range.from);
    for (let each = this.pageAt(range.to - 1); each >= page; each--) this.flags[each] |= PageFlag.mayBeAhead;
    if (twin === undefined) {
      copyBytes(bytes, this.bytes(range));
      return;
    }
    const start = page * this.shape.pageSize;
    const fetched = ({ from, to }: Range) => bytes.subarray(from - range.from, to - range.from);
    for (const run of this.runsIn(range, Block.twinned, 0)) copyBytes(fetched(run), this.bytes(run));
    for (const run of this.runsIn(range, Block.twinned, Block.twinned)) {
      this.differ.carry(fetched(run), twin.subarray(run.from - start, run.to - start), this.bytes(run));
    }
  }

  /** Adds to a patch what differs from the twin of a page, which it brings up to date. */
  diff(page: number, twin: Uint8Array, patch: PatchBuilder): void {
    const range = this.rangeOf(page);
    for (const run of this.runsIn(range, Block.twinned, Block.twinned)) {
      const first = run.from - range.from;
      this.differ.diff(this.bytes(run), twin.subarray(first, run.to - range.from), (from, to) =>
        patch.add(twin, first + from, first + to),
      );
    }
  }
}

function accessOf(state: number): number {
  if ((state & Block.present) === 0) return Access.none;
  return state & Block.twinned ? Access.read | Access.write : Access.read;
}
