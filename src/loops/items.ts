import { type Future, PENDING } from '../base/future.ts';
import type { Pointer } from '../shared/heap.ts';
import { currentThread } from '../thread/thread.ts';
import { TRIFLE } from '../values/weight.ts';
import { Repeats } from './repeats.ts';
import { type Batch, isWorthShelving, Shelf } from './shelf.ts';

/** Fewer leaves say too little of the rest. */
const TELLING_LEAVES = 16;

/** How a piece is given its items: as they are, or by the shelf that has them. */
export type Given = readonly unknown[] | Pointer;

/** What the pieces of one map on one worker know of its items and results. */
export class Stock {
  /** All of them, where the map was called. They are not sent for again if a piece comes back. */
  originals: readonly unknown[] | undefined = undefined;
  mayShelve = true;
  /** Neighbouring pieces may begin and end in one batch. */
  latest: Batch | undefined = undefined;
  /** Whether the leaves of the last batch took less than an offer does. */
  isFine = false;
  readonly repeatsInResults = new Repeats(TRIFLE);
}

/** What one piece of a map has at hand: all its items, or one batch from a shelf. */
export class Items {
  list: readonly unknown[];
  /** The index of the first of those. */
  first: number;
  private readonly stock: Stock;
  private readonly shelf: Pointer | undefined;
  private entered: { index: number; at: number } | undefined = undefined;

  constructor(stock: Stock, first: number, given: Given) {
    const isShelved = typeof given === 'number';
    this.stock = stock;
    this.shelf = isShelved ? given : undefined;
    this.list = isShelved ? (stock.originals ?? []) : given;
    this.first = isShelved ? 0 : first;
  }

  /** All that it was given, unless those are on a shelf. */
  get own(): readonly unknown[] | undefined {
    return this.shelf === undefined ? this.list : undefined;
  }

  get end(): number {
    return this.first + this.list.length;
  }

  /** For a child of the running piece, which keeps any shelf that this fills. */
  givenBetween(lo: number, hi: number): Given {
    if (this.shelf !== undefined) return this.shelf;
    const { stock } = this;
    const thread = currentThread();
    const list = this.list.slice(lo - this.first, hi - this.first);
    if (stock.originals === undefined || !stock.mayShelve || !isWorthShelving(thread, list)) return list;
    const shelf = Shelf.holding(thread, list, lo);
    stock.mayShelve = shelf !== undefined;
    shelf?.hold();
    return shelf?.pointer ?? list;
  }

  /** Brings that item to hand, or gives something to wait for before the next try. */
  reach(index: number): Future<unknown> | undefined {
    const { stock, shelf, entered } = this;
    if (shelf === undefined || index < this.end) return undefined;
    const thread = currentThread();
    if (entered !== undefined && index - entered.index >= TELLING_LEAVES)
      stock.isFine = thread.clock.now() - entered.at < TRIFLE * (index - entered.index);
    const { latest } = stock;
    const isLatest = latest !== undefined && index >= latest.first && index < latest.end;
    stock.latest = isLatest ? latest : new Shelf(thread, shelf).batchWith(index);
    const { first, items } = stock.latest;
    if (items.state === PENDING) return items;
    this.list = items.take();
    this.first = first;
    this.entered = { index, at: thread.clock.now() };
    return undefined;
  }
}
