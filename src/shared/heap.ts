import { Arena, BlockState, GRANULE_WORDS, HEADER_WORDS, sizeOf, stateOf, tag } from './arena.ts';
import { LINE_WORDS, type Pointer, wordAt } from './layout.ts';
import { lock, unlock } from './lock.ts';

export type { Pointer };

const LARGEST_CACHED_WORDS = 256;
const LARGEST_CACHED_BYTES = (LARGEST_CACHED_WORDS - HEADER_WORDS) * 4;
const SIZE_CLASSES = LARGEST_CACHED_WORDS / GRANULE_WORDS + 1;
const MOST_CACHED_OF_A_SIZE = 32;
/** A refill takes about this much, so that the small blocks of one thread lie together. */
const REFILL_WORDS = 128;
/** A cached block keeps the link to the next where its contents were. */
const NEXT_CACHED = HEADER_WORDS;

function wordsFor(bytes: number): number {
  return (((bytes + 3) >> 2) + HEADER_WORDS + GRANULE_WORDS - 1) & -GRANULE_WORDS;
}

function pointerTo(block: number): Pointer {
  return (block + HEADER_WORDS) << 2;
}

/**
 * One thread's way into the heap of its node. Any thread may free what another allocated. Each keeps a few small
 * blocks of its own, so most calls take no lock and make no atomic access.
 */
export class Heap {
  /** What the heap needs for itself, before its first block. */
  static readonly WORDS = LINE_WORDS + Arena.WORDS;
  readonly words: Int32Array;
  readonly doubles: Float64Array;
  readonly bytes: Uint8Array;
  private readonly lockWord: number;
  private readonly arena: Arena;
  private readonly firstCached: number[] = new Array(SIZE_CLASSES).fill(0);
  private readonly cachedCount: number[] = new Array(SIZE_CLASSES).fill(0);

  /** It runs from the word `base` to the end of the buffer. */
  constructor(buffer: SharedArrayBuffer, base: number) {
    this.words = new Int32Array(buffer);
    this.doubles = new Float64Array(buffer);
    this.bytes = new Uint8Array(buffer);
    this.lockWord = base;
    this.arena = new Arena(this.words, base + LINE_WORDS);
  }

  get usedBytes(): number {
    return 4 * this.arena.used;
  }

  /** The block is aligned to 8 bytes and not zeroed. Throws a RangeError if there is no room. */
  allocate(bytes: number): Pointer {
    if (!(bytes >= 0 && bytes <= LARGEST_CACHED_BYTES)) return pointerTo(this.take(bytes, BlockState.live));
    const size = wordsFor(bytes);
    const sizeClass = (size / GRANULE_WORDS) | 0;
    const block = this.firstCached[sizeClass];
    if (block === 0) return pointerTo(this.refill(bytes, size));
    this.firstCached[sizeClass] = this.words[block + NEXT_CACHED];
    this.cachedCount[sizeClass]--;
    tag(this.words, block, size, BlockState.live);
    return pointerTo(block);
  }

  /** For storage that may stay as long as the node does, such as the ring of a queue. `liveBlocks` leaves it out. */
  allocateFixture(bytes: number): Pointer {
    return pointerTo(this.take(bytes, BlockState.fixture));
  }

  /** Gives 0 where the two above would throw, for a caller that can do without. */
  tryToAllocate(bytes: number, isFixture = false): Pointer {
    try {
      return isFixture ? this.allocateFixture(bytes) : this.allocate(bytes);
    } catch (error) {
      if (error instanceof RangeError) return 0;
      throw error;
    }
  }

  free(pointer: Pointer): void {
    const { words } = this;
    const block = wordAt(pointer) - HEADER_WORDS;
    const state = stateOf(words, block);
    if (state !== BlockState.live && state !== BlockState.fixture) {
      throw new Error(`The runtime freed shared memory at ${pointer}, which is not allocated.`);
    }
    const size = sizeOf(words, block);
    if (size > LARGEST_CACHED_WORDS) {
      lock(words, this.lockWord);
      this.arena.giveBack(block);
      unlock(words, this.lockWord);
    } else if (this.cache(block, size) > MOST_CACHED_OF_A_SIZE) {
      this.spill(size / GRANULE_WORDS, MOST_CACHED_OF_A_SIZE / 2);
    }
  }

  /** Blocks that any thread allocated and none has freed. It walks the whole heap. */
  liveBlocks(): number {
    lock(this.words, this.lockWord);
    const count = this.arena.count(BlockState.live);
    unlock(this.words, this.lockWord);
    return count;
  }

  private cache(block: number, size: number): number {
    const sizeClass = (size / GRANULE_WORDS) | 0;
    tag(this.words, block, size, BlockState.cached);
    this.words[block + NEXT_CACHED] = this.firstCached[sizeClass];
    this.firstCached[sizeClass] = block;
    return ++this.cachedCount[sizeClass];
  }

  private refill(bytes: number, size: number): number {
    lock(this.words, this.lockWord);
    const block = this.arena.take(size, BlockState.live);
    for (let taken = 2 * size; taken <= REFILL_WORDS; taken += size) {
      const spare = this.arena.take(size, BlockState.cached);
      if (spare !== 0) this.cache(spare, size);
    }
    unlock(this.words, this.lockWord);
    return block !== 0 ? block : this.take(bytes, BlockState.live);
  }

  private spill(sizeClass: number, keep: number): void {
    lock(this.words, this.lockWord);
    for (; this.cachedCount[sizeClass] > keep; this.cachedCount[sizeClass]--) {
      const block = this.firstCached[sizeClass];
      this.firstCached[sizeClass] = this.words[block + NEXT_CACHED];
      this.arena.giveBack(block);
    }
    unlock(this.words, this.lockWord);
  }

  private take(bytes: number, state: number): number {
    let block = this.tryToTake(bytes, state);
    if (block !== 0) return block;
    for (let sizeClass = 0; sizeClass < SIZE_CLASSES; sizeClass++) this.spill(sizeClass, 0);
    block = this.tryToTake(bytes, state);
    if (block !== 0) return block;
    throw new RangeError(
      `There is no room for ${bytes} more bytes among the waiting tasks, results and messages of this node, whose ` +
        `limit is ${Math.round((this.arena.capacity * 4) / 2 ** 20)} MiB. Keep large data in shared arrays, or ` +
        'start fewer tasks at once.',
    );
  }

  private tryToTake(bytes: number, state: number): number {
    if (!(bytes >= 0 && bytes <= this.arena.capacity * 4)) return 0;
    lock(this.words, this.lockWord);
    const block = this.arena.take(wordsFor(bytes), state);
    unlock(this.words, this.lockWord);
    return block;
  }
}
