import type { Future } from '../../../base/future.ts';
import { Access, type ArrayMemory } from '../../array-memory.ts';
import { freedError } from '../../errors.ts';
import { Signal } from '../../futures.ts';
import { Block, PageFlag, PageTable } from '../../page-table.ts';
import type { Range, Ranges } from '../../ranges.ts';

/** What a node has of a page that another owns, beside its row of the table. */
export class PageCopy {
  readonly segment: Segment;
  readonly page: number;
  twin: Uint8Array | undefined = undefined;
  /** The ranges of `write` views, which go to the owner whole. */
  overwritten: Ranges | undefined = undefined;
  /** A notice has come since the last request left, so any leave that its answer brings is void. */
  isNoticed = false;

  constructor(segment: Segment, page: number) {
    this.segment = segment;
    this.page = page;
  }
}

/** The directory entry of an owned page that another node has used. */
export class Sharing {
  /** They keep their copies at an acquire, so they get a notice when anyone else writes. */
  keepers: number[] = [];
  /** No other node has used the page since the owner last wrote it, so further writes change nothing here. */
  isLeftAlone = false;
  /** Those who have used the page, and who have written it since it was last found at rest. Only reports use them. */
  readonly users: number[] = [];
  writers: number[] = [];
}

/** The copies of a whole node that have a watched block, and the others that have a block present. */
export interface Filing {
  readonly watched: Set<PageCopy>;
  readonly kept: Set<PageCopy>;
}

/** All that the service thread of one node knows of one array. */
export class Segment extends PageTable {
  isFreed = false;
  /** Raised when pages have come to be owned here. */
  readonly arrival = new Signal();
  /** Nodes that pages came from, and with which atomics here are not yet ordered; each with a mark of when. */
  readonly debts = new Map<number, number>();
  readonly sharing = new Map<number, Sharing>();
  readonly copies = new Map<number, PageCopy>();
  /** Pages whose copies may have writes that are not yet sent. */
  readonly dirty = new Set<number>();
  /** A page is in one exchange with its owner at a time. */
  readonly busy = new Map<number, Future<void>>();
  private readonly filing: Filing;

  constructor(memory: ArrayMemory, node: number, filing: Filing) {
    super(memory, node);
    this.filing = filing;
  }

  checkAlive(): void {
    if (this.isFreed) throw freedError(this.shape.name);
  }

  /** For an answer, which may be read only later. By then an array that does not fit may have given the memory back. */
  bytesToSend(range: Range): Uint8Array {
    return this.memory.backing.fits ? this.bytes(range) : this.bytes(range).slice();
  }

  setBusy(page: number, exchange: Future<void> | undefined): void {
    if (exchange === undefined) this.busy.delete(page);
    else this.busy.set(page, exchange);
    this.setFlag(page, PageFlag.busy, exchange !== undefined);
    this.hold(page, this.copies.get(page));
  }

  /** Takes the threads' access to a page away. After a barrier, a scan finds the pin of any that still has it. */
  hide(page: number): void {
    const { from, to } = this.blocksOf(this.rangeOf(page));
    this.memory.access.fill(Access.none, from, to);
  }

  /** Call after any change to a page's state: files its copy, and gives the threads the access that the state allows. */
  publish(page: number): void {
    const range = this.rangeOf(page);
    const { from, to } = this.blocksOf(range);
    const copy = this.copies.get(page);
    if (copy !== undefined) this.file(copy);
    if (this.isFreed) return;
    if (!this.owns(page)) {
      this.hold(page, copy);
      this.grantAccess(range);
      return;
    }
    this.memory.barrier();
    this.memory.access.fill(this.isUnclaimed(page) ? Access.none : Access.all, from, to);
  }

  /** This node may no longer keep what it has of the page. */
  watchPresent(page: number): void {
    for (const run of this.runsIn(this.rangeOf(page), Block.present, Block.present)) this.change(run, 0, Block.watched);
    this.publish(page);
  }

  private hold(page: number, copy: PageCopy | undefined): void {
    const hasOwnTwin = copy?.twin !== undefined && this.twins[page] === 0;
    this.setFlag(page, PageFlag.held, hasOwnTwin || copy?.overwritten !== undefined || this.busy.has(page));
    this.memory.raiseEdition();
  }

  file(copy: PageCopy): void {
    const { watched, kept } = this.filing;
    const { from, to } = this.blocksOf(this.rangeOf(copy.page));
    let states = 0;
    for (let block = from; block < to; block++) states |= this.blocks[block];
    if (states & Block.watched) watched.add(copy);
    else watched.delete(copy);
    if ((states & (Block.present | Block.watched)) === Block.present) kept.add(copy);
    else kept.delete(copy);
  }
}
