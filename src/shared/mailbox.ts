import { LINE_WORDS, type Pointer, wordAt } from './layout.ts';

/**
 * Heap blocks on their way to one thread, linked through their first words. Senders push on a stack with no lock;
 * the owner takes the whole stack at once and turns it over.
 */
export class Mailbox {
  static readonly WORDS = LINE_WORDS;
  private readonly words: Int32Array;
  private readonly newest: number;
  /** The owner's part: what it has taken from the stack, oldest first. */
  private taken: Pointer = 0;

  constructor(words: Int32Array, base: number) {
    this.words = words;
    this.newest = base;
  }

  /** Any thread. The first word of the block is the mailbox's until the block is shifted. */
  push(block: Pointer): void {
    const { words, newest } = this;
    let expected = words[newest];
    for (;;) {
      words[wordAt(block)] = expected;
      const found = Atomics.compareExchange(words, newest, expected, block);
      if (found === expected) return;
      expected = found;
    }
  }

  /** Owner only. Takes in what has come, unless some is left from the last time, and says whether there is any. */
  collect(): boolean {
    if (this.taken !== 0) return true;
    if (this.isEmpty()) return false;
    const { words } = this;
    let block = Atomics.exchange(words, this.newest, 0);
    while (block !== 0) {
      const older = words[wordAt(block)];
      words[wordAt(block)] = this.taken;
      this.taken = block;
      block = older;
    }
    return true;
  }

  /** Owner only. Gives the oldest block collected, or 0. */
  shift(): Pointer {
    const block = this.taken;
    if (block !== 0) this.taken = this.words[wordAt(block)];
    return block;
  }

  /** Exact for the owner; a hint for others. */
  isEmpty(): boolean {
    return this.taken === 0 && Atomics.load(this.words, this.newest) === 0;
  }
}
