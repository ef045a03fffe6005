// Many items of a map lie in the node's heap, in batches. A piece then carries none of them, and each is decoded only by
// the worker that runs it.
import { putBytes } from '../base/bytes.ts';
import { FULFILLED, type Future } from '../base/future.ts';
import type { Heap, Pointer } from '../shared/heap.ts';
import { wordAt } from '../shared/layout.ts';
import { receive } from '../thread/receive.ts';
import type { Thread } from '../thread/thread.ts';
import { OBJECT_COST, reckonedCost, TRIFLE, weigh } from '../values/weight.ts';
import { batchesOf, canWaitInHeap, noScope } from './batches.ts';
import { joined } from './sealed.ts';

/** A shelf is these words, and then three for each batch. */
const Head = { state: 0, batches: 1, end: 2, objects: 3, bytes: 4, words: 5 } as const;
const Entry = { first: 0, pointer: 1, length: 2, words: 3 } as const;

/** A root may be rejected before its tasks have ended, or without ever starting. So the last to leave clears the shelf. */
const State = { rootCame: 1, rootLeft: 2, callerLeft: 4 } as const;

export interface Batch {
  /** The indices of its first item, and of the one after its last. */
  readonly first: number;
  readonly end: number;
  readonly items: Future<readonly unknown[]>;
}

/** Only on one node, since the tasks of a lost one might outlive the shelf. */
export function isWorthShelving({ settings }: Thread, items: readonly unknown[]): boolean {
  if (settings.nodes > 1 || items.length < 2) return false;
  const { cost, isComplete, dragged } = weigh([items], TRIFLE / OBJECT_COST);
  return (!isComplete || cost >= TRIFLE) && dragged === undefined;
}

export class Shelf {
  readonly pointer: Pointer;
  private readonly thread: Thread;
  private readonly heap: Heap;
  private readonly head: number;

  /** Gives undefined if the items had better travel as one value. `lo` is the index of the first. */
  static holding(thread: Thread, items: readonly unknown[], lo: number): Shelf | undefined {
    const { heap } = thread.memory;
    const entries: number[] = [];
    const size = { objects: 0, bytes: 0 };
    const isWhole = batchesOf(items, (first, bytes, objects) => {
      const pointer = canWaitInHeap(heap, bytes) ? heap.tryToAllocate(bytes.length) : 0;
      if (pointer === 0) return false;
      putBytes(bytes, heap.bytes, pointer);
      entries.push(lo + first, pointer, bytes.length);
      size.objects += objects;
      size.bytes += bytes.length;
      return true;
    });
    const pointer = isWhole ? heap.tryToAllocate(4 * (Head.words + entries.length)) : 0;
    if (pointer === 0) {
      for (let at = 0; at < entries.length; at += Entry.words) heap.free(entries[at + Entry.pointer]);
      return undefined;
    }
    heap.words.set([0, entries.length / Entry.words, lo + items.length, size.objects, size.bytes], wordAt(pointer));
    heap.words.set(entries, wordAt(pointer) + Head.words);
    return new Shelf(thread, pointer);
  }

  constructor(thread: Thread, pointer: Pointer) {
    this.thread = thread;
    this.heap = thread.memory.heap;
    this.pointer = pointer;
    this.head = wordAt(pointer);
  }

  /** Of a copy of all its items. */
  get cost(): number {
    const { words } = this.heap;
    return reckonedCost(words[this.head + Head.objects], words[this.head + Head.bytes]);
  }

  /** For the root, which keeps it until all its pieces have ended. */
  holdAsRoot(): void {
    this.mark(State.rootCame);
    const close = (): void => {
      if ((this.mark(State.rootLeft) & State.callerLeft) !== 0) this.clear();
    };
    this.thread.scope().hold({ closed: false, close });
  }

  /** For a piece that has filled it. */
  hold(): void {
    this.thread.scope().hold({ closed: false, close: () => this.clear() });
  }

  /** For the main thread, once the root is settled. */
  leave(): void {
    if ((this.mark(State.callerLeft) & (State.rootCame | State.rootLeft)) !== State.rootCame) this.clear();
  }

  /** For a shelf that begins with item 0. Gives undefined if a batch has to wait for a module, or cannot be read. */
  allItems(): unknown[] | undefined {
    const lists: (readonly unknown[])[] = [];
    for (let index = 0; index < this.heap.words[this.head + Head.end]; ) {
      const { items, end } = this.batchWith(index);
      items.observe();
      if (items.state !== FULFILLED) return undefined;
      lists.push(items.take());
      index = end;
    }
    return joined(lists);
  }

  batchWith(index: number): Batch {
    const { words, bytes } = this.heap;
    const batches = words[this.head + Head.batches];
    let [low, high] = [0, batches];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.field(middle, Entry.first) <= index) low = middle;
      else high = middle;
    }
    const pointer = this.field(low, Entry.pointer);
    return {
      first: this.field(low, Entry.first),
      end: high < batches ? this.field(high, Entry.first) : words[this.head + Head.end],
      items: receive(this.thread, bytes.subarray(pointer, pointer + this.field(low, Entry.length)), noScope),
    };
  }

  private field(batch: number, field: number): number {
    return this.heap.words[this.head + Head.words + batch * Entry.words + field];
  }

  /** Gives the state before. */
  private mark(event: number): number {
    return Atomics.or(this.heap.words, this.head + Head.state, event);
  }

  private clear(): void {
    const { heap } = this;
    for (let batch = heap.words[this.head + Head.batches] - 1; batch >= 0; batch--)
      heap.free(this.field(batch, Entry.pointer));
    heap.free(this.pointer);
  }
}
