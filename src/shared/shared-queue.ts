import type { Heap } from './heap.ts';
import { LINE_WORDS, wordAt } from './layout.ts';
import { lock, unlock } from './lock.ts';

const LOCK = 0;
const LENGTH = 1;
const HEAD = 2;
const CAPACITY = 3;
const RING = 4;

const FIRST_CAPACITY = 64;

/** A growing first-in, first-out queue of non-zero 32-bit integers, for any thread. Zeroed memory is an empty one. */
export class SharedQueue {
  static readonly WORDS = LINE_WORDS;
  private readonly heap: Heap;
  private readonly words: Int32Array;
  private readonly base: number;

  constructor(heap: Heap, base: number) {
    this.heap = heap;
    this.words = heap.words;
    this.base = base;
  }

  push(item: number): void {
    const { words, base } = this;
    lock(words, base + LOCK);
    try {
      const length = words[base + LENGTH];
      if (length === words[base + CAPACITY]) this.grow();
      words[this.slot(length)] = item;
      Atomics.store(words, base + LENGTH, length + 1);
    } finally {
      unlock(words, base + LOCK);
    }
  }

  /** Gives the oldest item, or 0 if there is none. */
  shift(): number {
    if (this.isEmpty()) return 0;
    const { words, base } = this;
    let item = 0;
    lock(words, base + LOCK);
    if (words[base + LENGTH] > 0) {
      item = words[this.slot(0)];
      words[base + HEAD] = (words[base + HEAD] + 1) & (words[base + CAPACITY] - 1);
      words[base + LENGTH]--;
    }
    unlock(words, base + LOCK);
    return item;
  }

  /** Takes out the item if it is there and passes the test, which runs under the lock. */
  remove(item: number, test: () => boolean): boolean {
    const { words, base } = this;
    lock(words, base + LOCK);
    let position = 0;
    while (position < words[base + LENGTH] && words[this.slot(position)] !== item) position++;
    const isFound = position < words[base + LENGTH] && test();
    if (isFound) {
      for (; position > 0; position--) words[this.slot(position)] = words[this.slot(position - 1)];
      words[base + HEAD] = (words[base + HEAD] + 1) & (words[base + CAPACITY] - 1);
      words[base + LENGTH]--;
    }
    unlock(words, base + LOCK);
    return isFound;
  }

  isEmpty(): boolean {
    return this.size() === 0;
  }

  size(): number {
    return Atomics.load(this.words, this.base + LENGTH);
  }

  private slot(position: number): number {
    const { words, base } = this;
    return wordAt(words[base + RING]) + ((words[base + HEAD] + position) & (words[base + CAPACITY] - 1));
  }

  private grow(): void {
    const { words, base, heap } = this;
    const length = words[base + LENGTH];
    const capacity = Math.max(FIRST_CAPACITY, 2 * length);
    const ring = heap.allocateFixture(capacity * Int32Array.BYTES_PER_ELEMENT);
    for (let position = 0; position < length; position++) words[wordAt(ring) + position] = words[this.slot(position)];
    if (length > 0) heap.free(words[base + RING]);
    words[base + RING] = ring;
    words[base + CAPACITY] = capacity;
    words[base + HEAD] = 0;
  }
}
