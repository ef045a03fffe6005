import type { Future } from '../../base/future.ts';
import { Access, type ArrayMemory } from '../array-memory.ts';
import { freedError } from '../errors.ts';
import { Signal } from '../futures.ts';
import { homeOf, isFirstTouch } from '../layout.ts';
import type { Whereabouts } from '../messages.ts';
import type { Shape } from '../shape.ts';
import { Differ } from './differ.ts';
import type { Sharing } from './directory.ts';
import type { Range, Ranges } from './ranges.ts';
import { Store } from './store.ts';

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

export const NEVER = -1;

/** What a node has of a page that another owns. */
export class PageCopy {
  readonly segment: Segment;
  readonly page: number;
  twin: Uint8Array | undefined = undefined;
  /** The ranges of `write` views, which go to the owner whole. */
  overwritten: Ranges | undefined = undefined;
  /** The page's version at the last fetch, and what that was when an acquire last found the copy in doubt. */
  version = NEVER;
  doubtedAt = NEVER;
  /** A notice has come since the last fetch left, so the leave to keep that it may bring is void. */
  isNoticed = false;
  /** Bytes have come since the last patch. They may hold writes that the page's keepers have not heard of. */
  mayBeAhead = false;

  constructor(segment: Segment, page: number) {
    this.segment = segment;
    this.page = page;
  }
}

/** All that the service thread of one node knows of one array. */
export class Segment {
  readonly id: number;
  readonly shape: Shape;
  readonly memory: ArrayMemory;
  readonly node: number;
  readonly store: Store;
  readonly differ: Differ;
  isFreed = false;

  /** How often each page has moved, as far as this node knows. */
  readonly moves: Int32Array;
  /** For pages that have moved: who had each after that move. */
  private readonly owners: Uint16Array;
  /** Raised when pages have come to be owned here. */
  readonly arrival = new Signal();
  /** Pages that their owners have offered to this node. */
  readonly offers = new Set<number>();
  /** Nodes that pages came from, and with which atomics here are not yet ordered; each with a mark of when. */
  readonly debts = new Map<number, number>();

  /** For owned pages: the number of releases that wrote each. At 0 it is all zeros. */
  readonly versions: Float64Array;
  readonly sharing = new Map<number, Sharing>();

  readonly blocks: Uint8Array;
  readonly copies = new Map<number, PageCopy>();
  /** The copies with a watched block, and the others that have a block present. */
  readonly watched = new Set<PageCopy>();
  readonly kept = new Set<PageCopy>();
  /** Pages whose copies may have writes that are not yet sent. */
  readonly dirty = new Set<number>();
  /** A page is in one exchange with its owner at a time. */
  readonly busy = new Map<number, Future<void>>();
  /** How many staged views lie over each page of the mirror. Threads get no access to such a page. */
  readonly guards = new Map<number, number>();

  readonly traffic = { bytesFetched: 0, bytesWrittenBack: 0 };

  constructor(memory: ArrayMemory, node: number) {
    this.id = memory.shape.id;
    this.shape = memory.shape;
    this.memory = memory;
    this.node = node;
    this.store = new Store(memory);
    this.differ = new Differ(memory.elementSize);
    this.moves = new Int32Array(memory.pages);
    this.owners = new Uint16Array(memory.pages);
    this.versions = new Float64Array(memory.pages);
    this.blocks = new Uint8Array(memory.blocks);
  }

  checkAlive(): void {
    if (this.isFreed) throw freedError(this.shape.name);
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
  }

  /** Takes note of hearsay, if it is news. Only a page's arrival makes this node its owner. */
  learn(page: number, heard: Whereabouts): void {
    if (heard.moves > this.moves[page] && heard.owner !== this.node) this.setOwner(page, heard);
  }

  /** As far as this node knows, the page still waits for its first touch. */
  isUnclaimed(page: number): boolean {
    return isFirstTouch(this.shape.layout) && this.memory.placement[page] === 0 && this.moves[page] === 0;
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

  /** Clears some bits of the state of the blocks that hold a range, and then sets some. */
  change(range: Range, cleared: number, set: number): void {
    const { blocks } = this;
    const { from, to } = this.blocksOf(range);
    for (let block = from; block < to; block++) blocks[block] = (blocks[block] & ~cleared) | set;
  }

  /** Takes the threads' access to a page away. After a barrier, a scan finds the pin of any that still has it. */
  hide(page: number): void {
    if (!this.store.mirrors(page)) return;
    const { from, to } = this.blocksOf(this.rangeOf(page));
    this.memory.access.fill(Access.none, from, to);
  }

  /** Call after any change to a page's state: files its copy, and gives the threads the access that the state allows. */
  publish(page: number): void {
    const { from, to } = this.blocksOf(this.rangeOf(page));
    const copy = this.copies.get(page);
    if (copy !== undefined) this.file(copy, from, to);
    if (!this.store.mirrors(page) || this.guards.has(page) || this.isFreed) return;
    const { access } = this.memory;
    this.memory.barrier();
    if (this.owns(page)) access.fill(this.isUnclaimed(page) ? Access.none : Access.all, from, to);
    else for (let block = from; block < to; block++) access[block] = accessOf(this.blocks[block]);
  }

  private file(copy: PageCopy, from: number, to: number): void {
    let states = 0;
    for (let block = from; block < to; block++) states |= this.blocks[block];
    if (states & Block.watched) this.watched.add(copy);
    else this.watched.delete(copy);
    if ((states & (Block.present | Block.watched)) === Block.present) this.kept.add(copy);
    else this.kept.delete(copy);
  }
}

function accessOf(state: number): number {
  if ((state & Block.present) === 0) return Access.none;
  return state & Block.twinned ? Access.read | Access.write : Access.read;
}
