import { type Future, PENDING } from '../base/future.ts';
import { currentThread } from '../thread/thread.ts';
import { TRIFLE } from '../values/weight.ts';
import type { Shelf } from './shelf.ts';

/** Fewer leaves say too little of the rest. */
const TELLING_LEAVES = 16;

/** What one piece of a map has at hand: all its items, or one batch from the shelf. */
export class Items {
  list: readonly unknown[];
  /** The index of the first of those. */
  first: number;
  private readonly shelf: Shelf | undefined;
  private entered: { index: number; at: number } | undefined = undefined;

  constructor(first: number, list: readonly unknown[], shelf: Shelf | undefined) {
    this.first = first;
    this.list = list;
    this.shelf = shelf;
  }

  get end(): number {
    return this.first + this.list.length;
  }

  /** For another piece to carry. */
  between(lo: number, hi: number): unknown[] | undefined {
    return this.shelf === undefined ? this.list.slice(lo - this.first, hi - this.first) : undefined;
  }

  /** Brings that item to hand, or gives something to wait for before the next try. */
  reach(index: number): Future<unknown> | undefined {
    const { shelf, entered } = this;
    if (shelf === undefined || index < this.end) return undefined;
    const { clock } = currentThread();
    if (entered !== undefined && index - entered.index >= TELLING_LEAVES)
      shelf.isFine = clock.now() - entered.at < TRIFLE * (index - entered.index);
    const { first, items } = shelf.batchWith(index);
    if (items.state === PENDING) return items;
    this.list = items.take();
    this.first = first;
    this.entered = { index, at: clock.now() };
    return undefined;
  }
}
