import { LINE_WORDS, wholeLines } from './layout.ts';

// A block is known by the index of its first word, and measured in words.
/** Holds the block's size, with its state in the low bits. */
const TAG = 0;
const SIZE_BEFORE = 1;
export const HEADER_WORDS = 2;
/** A free block keeps the links of its bin where its contents were. */
const NEXT = 2;
const PREVIOUS = 3;

export const GRANULE_WORDS = 8;
const STATE_MASK = GRANULE_WORDS - 1;

export const BlockState = { free: 0, live: 1, cached: 2, fixture: 3 } as const;

/** Each power of two is split into this many bins, so a block is at most an eighth larger than its bin's least. */
const STEP_BITS = 3;
const BINS = 32 << STEP_BITS;

const FRONTIER = 0;
const LAST_SIZE = 1;
const USED = 2;
const BIN_BITS = 3;
const BIN_HEADS = LINE_WORDS;
const CONTROL_WORDS = wholeLines(BIN_HEADS + BINS);

export function sizeOf(words: Int32Array, block: number): number {
  return words[block + TAG] & ~STATE_MASK;
}

export function stateOf(words: Int32Array, block: number): number {
  return words[block + TAG] & STATE_MASK;
}

export function tag(words: Int32Array, block: number, size: number, state: number): void {
  words[block + TAG] = size | state;
}

function binOf(size: number): number {
  const power = 31 - Math.clz32(size);
  return (power << STEP_BITS) | ((size >> (power - STEP_BITS)) & ((1 << STEP_BITS) - 1));
}

/**
 * Segregated fits with boundary tags: taking and giving back cost constant time, and free neighbours merge at once.
 * Nothing beyond the frontier is touched. Zeroed memory is an empty arena. The caller holds the heap's lock.
 */
export class Arena {
  static readonly WORDS = CONTROL_WORDS;
  private readonly words: Int32Array;
  private readonly base: number;
  private readonly start: number;

  /** It runs from `base` to the end of `words`. */
  constructor(words: Int32Array, base: number) {
    this.words = words;
    this.base = base;
    this.start = base + CONTROL_WORDS;
  }

  get capacity(): number {
    return this.words.length - this.start;
  }

  /** The words of all blocks that are not free. It may be read without the lock. */
  get used(): number {
    return this.words[this.base + USED];
  }

  /** Gives a block of exactly `size` words, a multiple of the granule, or 0. */
  take(size: number, state: number): number {
    const block = this.findFree(size);
    if (block === 0) return this.advanceFrontier(size, state);
    const { words } = this;
    const spare = sizeOf(words, block) - size;
    this.unlink(block);
    tag(words, block, size, state);
    words[this.base + USED] += size;
    if (spare > 0) {
      words[block + size + SIZE_BEFORE] = size;
      this.link(block + size, spare);
    }
    return block;
  }

  giveBack(block: number): void {
    const { words, base } = this;
    let first = block;
    let end = block + sizeOf(words, block);
    tag(words, block, end - block, BlockState.free);
    words[base + USED] -= end - block;
    const before = block - words[block + SIZE_BEFORE];
    if (before !== block && stateOf(words, before) === BlockState.free) {
      this.unlink(before);
      first = before;
    }
    if (end === this.start + words[base + FRONTIER]) {
      words[base + FRONTIER] = first - this.start;
      words[base + LAST_SIZE] = words[first + SIZE_BEFORE];
      return;
    }
    if (stateOf(words, end) === BlockState.free) {
      this.unlink(end);
      end += sizeOf(words, end);
    }
    this.link(first, end - first);
  }

  count(state: number): number {
    const { words } = this;
    const end = this.start + words[this.base + FRONTIER];
    let count = 0;
    for (let block = this.start; block < end; block += sizeOf(words, block)) {
      if (stateOf(words, block) === state) count++;
    }
    return count;
  }

  private findFree(size: number): number {
    const { words, base } = this;
    const bin = binOf(size);
    const near = words[base + BIN_HEADS + bin];
    if (near !== 0 && sizeOf(words, near) >= size) return near;
    // Every block of a later bin is large enough.
    let mask = -1 << ((bin + 1) & 31);
    for (let group = (bin + 1) >> 5; group < BINS >> 5; group++, mask = -1) {
      const bits = words[base + BIN_BITS + group] & mask;
      if (bits !== 0) return words[base + BIN_HEADS + (group << 5) + 31 - Math.clz32(bits & -bits)];
    }
    if (size <= this.capacity - words[base + FRONTIER]) return 0;
    let block = near;
    while (block !== 0 && sizeOf(words, block) < size) block = words[block + NEXT];
    return block;
  }

  private advanceFrontier(size: number, state: number): number {
    const { words, base } = this;
    const used = words[base + FRONTIER];
    if (size > this.capacity - used) return 0;
    const block = this.start + used;
    tag(words, block, size, state);
    words[block + SIZE_BEFORE] = words[base + LAST_SIZE];
    words[base + FRONTIER] = used + size;
    words[base + LAST_SIZE] = size;
    words[base + USED] += size;
    return block;
  }

  /** A free block never touches the frontier, so another block follows it. */
  private link(block: number, size: number): void {
    const { words, base } = this;
    const bin = binOf(size);
    const next = words[base + BIN_HEADS + bin];
    tag(words, block, size, BlockState.free);
    words[block + size + SIZE_BEFORE] = size;
    words[block + NEXT] = next;
    words[block + PREVIOUS] = 0;
    if (next !== 0) words[next + PREVIOUS] = block;
    words[base + BIN_HEADS + bin] = block;
    words[base + BIN_BITS + (bin >> 5)] |= 1 << (bin & 31);
  }

  private unlink(block: number): void {
    const { words, base } = this;
    const next = words[block + NEXT];
    const previous = words[block + PREVIOUS];
    if (next !== 0) words[next + PREVIOUS] = previous;
    if (previous !== 0) {
      words[previous + NEXT] = next;
      return;
    }
    const bin = binOf(sizeOf(words, block));
    words[base + BIN_HEADS + bin] = next;
    if (next === 0) words[base + BIN_BITS + (bin >> 5)] &= ~(1 << (bin & 31));
  }
}
