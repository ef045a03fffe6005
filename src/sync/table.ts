import type { Heap } from '../shared/heap.ts';
import { LINE_WORDS, wordAt } from '../shared/layout.ts';
import { lock, unlock } from '../shared/lock.ts';
import type { NodeMemory } from '../shared/node-memory.ts';

/** The index of the first word of a row in the node's memory. 0 is no row. */
export type Row = number;

/** What a row's key is. From 0 up, it is the ticket of a wait of the thread with that address. */
export const Space = { object: -1, closedChannels: -2 } as const;

const Head = { next: 0, space: 1, key: 2 } as const;
/** A row's own fields are the words from `FIRST_FIELD` on. The first two may hold a double. */
export const FIRST_FIELD = 4;
export const FIELDS = 8;
const ROW_WORDS = FIRST_FIELD + FIELDS;

export const STRIPES = 32;
const Stripe = { lock: 0, buckets: 1, bucketCount: 2, rows: 3, spare: 4 } as const;
const FIRST_BUCKET_COUNT = 8;
/** The words of the region that the table uses. */
export const TABLE_WORDS = STRIPES * LINE_WORDS;

/**
 * A hash table that the threads of a node share. All rows that concern one mutex, channel or barrier lie in the
 * stripe of its id, so one lock guards them. Call the other methods only between `lock` and `unlock`.
 */
export class Table {
  readonly words: Int32Array;
  readonly doubles: Float64Array;
  private readonly heap: Heap;
  private readonly firstStripe: number;
  private stripe = 0;

  constructor(memory: NodeMemory) {
    this.heap = memory.heap;
    this.words = memory.heap.words;
    this.doubles = memory.heap.doubles;
    this.firstStripe = wordAt(memory.region('sync').byteOffset);
  }

  lock(id: number): void {
    this.stripe = this.firstStripe + (id & (STRIPES - 1)) * LINE_WORDS;
    lock(this.words, this.stripe + Stripe.lock);
  }

  unlock(): void {
    unlock(this.words, this.stripe + Stripe.lock);
  }

  spaceOf(row: Row): number {
    return this.words[row + Head.space];
  }

  keyOf(row: Row): number {
    return this.doubles[(row + Head.key) >> 1];
  }

  find(space: number, key: number): Row {
    const { words } = this;
    if (words[this.stripe + Stripe.rows] === 0) return 0;
    let row = words[this.bucketOf(space, key)];
    while (row !== 0 && (this.keyOf(row) !== key || this.spaceOf(row) !== space)) row = words[row + Head.next];
    return row;
  }

  /** Gives a row whose fields are 0. If the heap is full it throws, and nothing has changed. */
  insert(space: number, key: number): Row {
    const { words, stripe } = this;
    if (words[stripe + Stripe.rows] === words[stripe + Stripe.bucketCount]) this.grow();
    const row = this.allocate(space);
    for (let field = FIRST_FIELD; field < ROW_WORDS; field++) words[row + field] = 0;
    words[row + Head.space] = space;
    this.doubles[(row + Head.key) >> 1] = key;
    this.link(row);
    words[stripe + Stripe.rows]++;
    return row;
  }

  obtain(space: number, key: number): Row {
    return this.find(space, key) || this.insert(space, key);
  }

  remove(row: Row): void {
    const { words, stripe } = this;
    const space = this.spaceOf(row);
    let link = this.bucketOf(space, this.keyOf(row));
    while (words[link] !== row) link = words[link] + Head.next;
    words[link] = words[row + Head.next];
    words[stripe + Stripe.rows]--;
    if (space === Space.object && words[stripe + Stripe.spare] === 0) words[stripe + Stripe.spare] = row;
    else this.heap.free(row << 2);
  }

  /** Only a waiter is sure to be gone when all tasks have ended; the other rows are fixtures. */
  private allocate(space: number): Row {
    if (space >= 0) return wordAt(this.heap.allocate(4 * ROW_WORDS));
    const spare = this.words[this.stripe + Stripe.spare];
    this.words[this.stripe + Stripe.spare] = 0;
    return spare || wordAt(this.heap.allocateFixture(4 * ROW_WORDS));
  }

  private bucketOf(space: number, key: number): number {
    const { words, stripe } = this;
    const hash = Math.imul((key | 0) ^ Math.imul(space + ((key / 2 ** 32) | 0), 0x85ebca6b), 0x9e3779b1);
    return words[stripe + Stripe.buckets] + (hash >>> (Math.clz32(words[stripe + Stripe.bucketCount]) + 1));
  }

  private link(row: Row): void {
    const bucket = this.bucketOf(this.spaceOf(row), this.keyOf(row));
    this.words[row + Head.next] = this.words[bucket];
    this.words[bucket] = row;
  }

  private grow(): void {
    const { words, stripe } = this;
    const old = words[stripe + Stripe.buckets];
    const oldCount = words[stripe + Stripe.bucketCount];
    const count = Math.max(FIRST_BUCKET_COUNT, 2 * oldCount);
    const buckets = wordAt(this.heap.allocateFixture(4 * count));
    words.fill(0, buckets, buckets + count);
    words[stripe + Stripe.buckets] = buckets;
    words[stripe + Stripe.bucketCount] = count;
    for (let bucket = old; bucket < old + oldCount; bucket++) {
      for (let row = words[bucket], next = 0; row !== 0; row = next) {
        next = words[row + Head.next];
        this.link(row);
      }
    }
    if (old !== 0) this.heap.free(old << 2);
  }
}
