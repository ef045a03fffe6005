import type { Heap } from '../shared/heap.ts';
import { LINE_WORDS, wordAt } from '../shared/layout.ts';

/** Thieves write the top; the owner writes the rest, on another line. */
export const TOP = 0;
export const BOTTOM = LINE_WORDS;
const RING = LINE_WORDS + 1;

/** A ring is its capacity, a power of two, and then its slots. */
const CAPACITY = 0;
const SLOTS = 1;

const FIRST_CAPACITY = 256;

/**
 * A growing Chase-Lev deque of non-zero 32-bit integers. Zeroed memory is an empty one. Indices wrap around, so
 * only their differences mean anything. README.md says why each item is taken once.
 */
export class Deque {
  static readonly WORDS = 2 * LINE_WORDS;
  private readonly heap: Pick<Heap, 'allocateFixture'>;
  private readonly words: Int32Array;
  private readonly base: number;
  private readonly firstCapacity: number;

  constructor(heap: Pick<Heap, 'words' | 'allocateFixture'>, base: number, firstCapacity = FIRST_CAPACITY) {
    this.heap = heap;
    this.words = heap.words;
    this.base = base;
    this.firstCapacity = firstCapacity;
  }

  /** Owner only. */
  push(item: number): void {
    const { words, base } = this;
    const bottom = words[base + BOTTOM];
    const top = Atomics.load(words, base + TOP);
    let ring = words[base + RING];
    if (ring === 0 || ((bottom - top) | 0) === words[ring + CAPACITY]) ring = this.grow(ring, top, bottom);
    words[this.slot(ring, bottom)] = item;
    Atomics.store(words, base + BOTTOM, (bottom + 1) | 0);
  }

  /** Owner only. Gives the newest item, or 0 if there is none. */
  pop(): number {
    const { words, base } = this;
    const bottom = words[base + BOTTOM];
    // The top only rises, so even a stale one that says "empty" is right.
    if (bottom === words[base + TOP]) return 0;
    const last = (bottom - 1) | 0;
    Atomics.store(words, base + BOTTOM, last);
    const top = Atomics.load(words, base + TOP);
    const others = (last - top) | 0;
    const item = words[this.slot(words[base + RING], last)];
    if (others > 0) return item;
    const won = others === 0 && Atomics.compareExchange(words, base + TOP, top, bottom) === top;
    Atomics.store(words, base + BOTTOM, bottom);
    return won ? item : 0;
  }

  /** Any thread. Gives the oldest item, or 0 only if the deque was empty at some moment of the call. */
  steal(): number {
    const { words, base } = this;
    for (;;) {
      const top = Atomics.load(words, base + TOP);
      if (!this.holds(top)) return 0;
      const item = this.itemAt(top);
      if (Atomics.compareExchange(words, base + TOP, top, (top + 1) | 0) === top) return item;
    }
  }

  /** Any thread. The oldest item or 0. Only a hint: another thread may have taken it. */
  peek(): number {
    const top = Atomics.load(this.words, this.base + TOP);
    return this.holds(top) ? this.itemAt(top) : 0;
  }

  /** Any thread. It may count items that were taken during the call. */
  size(): number {
    const top = Atomics.load(this.words, this.base + TOP);
    return Math.max(0, (Atomics.load(this.words, this.base + BOTTOM) - top) | 0);
  }

  private holds(index: number): boolean {
    return ((Atomics.load(this.words, this.base + BOTTOM) - index) | 0) > 0;
  }

  private itemAt(index: number): number {
    return this.words[this.slot(Atomics.load(this.words, this.base + RING), index)];
  }

  private slot(ring: number, index: number): number {
    return ring + SLOTS + (index & (this.words[ring + CAPACITY] - 1));
  }

  /** The old ring is never freed, as a thief may be reading it. All of them together are smaller than the new one. */
  private grow(old: number, top: number, bottom: number): number {
    const { words } = this;
    const capacity = old === 0 ? this.firstCapacity : 2 * words[old + CAPACITY];
    const ring = wordAt(this.heap.allocateFixture((SLOTS + capacity) * Int32Array.BYTES_PER_ELEMENT));
    words[ring + CAPACITY] = capacity;
    for (let index = top; index !== bottom; index = (index + 1) | 0) {
      words[this.slot(ring, index)] = words[this.slot(old, index)];
    }
    Atomics.store(words, this.base + RING, ring);
    return ring;
  }
}
