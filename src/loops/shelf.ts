// The items of a large map from the main thread lie in the node's heap, in batches. A piece then carries none of them, and
// each is decoded only by the worker that runs it.
import { putBytes } from '../base/bytes.ts';
import type { Future } from '../base/future.ts';
import type { Heap, Pointer } from '../shared/heap.ts';
import { wordAt } from '../shared/layout.ts';
import { receive } from '../thread/receive.ts';
import type { Thread } from '../thread/thread.ts';
import { batchesOf, hasRoomForBatch, noScope } from './batches.ts';

/** A shelf is these words, and then three for each batch. */
const Head = { state: 0, batches: 1, words: 2 } as const;
const Entry = { first: 0, pointer: 1, length: 2, words: 3 } as const;

/** A root may be rejected before its tasks have ended, or without ever starting. So the last to leave clears the shelf. */
const State = { rootCame: 1, rootLeft: 2, callerLeft: 4 } as const;

export interface Batch {
  /** The index of its first item. */
  readonly first: number;
  readonly items: Future<readonly unknown[]>;
}

export class Shelf {
  readonly pointer: Pointer;
  /** Whether the leaves of the last batch that ran on this worker took less than an offer does. */
  isFine = false;
  private readonly thread: Thread;
  private readonly heap: Heap;
  private readonly head: number;
  /** Neighbouring pieces may begin and end in one batch. */
  private latest: Batch | undefined = undefined;

  /** Gives undefined if the items had better travel as one value. */
  static holding(thread: Thread, items: readonly unknown[]): Shelf | undefined {
    const { heap } = thread.memory;
    const entries: number[] = [];
    const isWhole = batchesOf(items, (first, bytes) => {
      const pointer = hasRoomForBatch(heap, bytes) ? heap.tryToAllocate(bytes.length) : 0;
      if (pointer === 0) return false;
      putBytes(bytes, heap.bytes, pointer);
      entries.push(first, pointer, bytes.length);
      return true;
    });
    const pointer = isWhole ? heap.tryToAllocate(4 * (Head.words + entries.length)) : 0;
    if (pointer === 0) {
      for (let at = 0; at < entries.length; at += Entry.words) heap.free(entries[at + Entry.pointer]);
      return undefined;
    }
    heap.words.set([0, entries.length / Entry.words], wordAt(pointer));
    heap.words.set(entries, wordAt(pointer) + Head.words);
    return new Shelf(thread, pointer);
  }

  constructor(thread: Thread, pointer: Pointer) {
    this.thread = thread;
    this.heap = thread.memory.heap;
    this.pointer = pointer;
    this.head = wordAt(pointer);
  }

  /** For the root, which keeps it until all its pieces have ended. */
  hold(): void {
    this.mark(State.rootCame);
    const close = (): void => {
      if ((this.mark(State.rootLeft) & State.callerLeft) !== 0) this.clear();
    };
    this.thread.scope().hold({ closed: false, close });
  }

  /** For the main thread, once the root is settled. */
  leave(): void {
    if ((this.mark(State.callerLeft) & (State.rootCame | State.rootLeft)) !== State.rootCame) this.clear();
  }

  batchWith(index: number): Batch {
    let [low, high] = [0, this.heap.words[this.head + Head.batches]];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.field(middle, Entry.first) <= index) low = middle;
      else high = middle;
    }
    const first = this.field(low, Entry.first);
    if (this.latest?.first === first) return this.latest;
    const pointer = this.field(low, Entry.pointer);
    const bytes = this.heap.bytes.subarray(pointer, pointer + this.field(low, Entry.length));
    this.latest = { first, items: receive(this.thread, bytes, noScope) };
    return this.latest;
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
