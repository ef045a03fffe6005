import type { Pointer } from '../shared/heap.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { ThreadWord, threadCount, threadWord } from './region.ts';

/** Why a range is pinned. A pin is `reading` or `writing`, and may be one of the others too. */
export const Use = {
  reading: 1,
  writing: 2,
  /** It lasts for one element's access, not for a view. */
  brief: 4,
  atomic: 8,
} as const;

export interface Pin {
  readonly id: number;
  readonly from: number;
  readonly to: number;
  readonly use: number;
}

/** The doubles of a slot. The first holds its state: a word with the use, and above that a count of its changes. */
const Field = { state: 0, id: 1, from: 2, to: 3 } as const;
const SLOT_BYTES = 8 * Object.keys(Field).length;
const USE_MASK = 15;
/** A chunk begins with the pointer to the next one, in the room of one slot. */
const CHUNK_SLOTS = 31;

/**
 * The ranges that one thread is using, where the service thread can see them. A thread pins and then looks at the
 * access of the blocks; the service thread takes access away and then looks at the pins. So one sees the other.
 */
export class Pins {
  private readonly memory: NodeMemory;
  private readonly words: Int32Array;
  private readonly doubles: Float64Array;
  private readonly region: Int32Array;
  private readonly thread: number;
  private readonly chunks: Pointer[] = [];
  private vacant: Pointer[] = [];
  private inUse = 0;

  constructor(memory: NodeMemory, thread: number) {
    this.memory = memory;
    this.words = memory.heap.words;
    this.doubles = memory.heap.doubles;
    this.region = memory.region('dsm');
    this.thread = thread;
  }

  /** Gives a slot that names the range but does not pin it yet. */
  reserve(id: number, from: number, to: number): Pointer {
    const slot = this.vacant.pop() ?? this.newSlot();
    const { doubles } = this;
    const first = slot >> 3;
    doubles[first + Field.id] = id;
    doubles[first + Field.from] = from;
    doubles[first + Field.to] = to;
    return slot;
  }

  /** The slot may be that of another thread, which has lent it and waits. */
  pin(slot: Pointer, use: number): void {
    const state = slot >> 2;
    Atomics.store(this.words, state, ((this.words[state] | USE_MASK) + 1) | use);
  }

  unpin(slot: Pointer): void {
    this.pin(slot, 0);
  }

  /** Takes back a slot that pins nothing. */
  vacate(slot: Pointer): void {
    // After a burst of views, scans need not stay long.
    if (this.vacant.push(slot) === this.inUse && this.inUse > CHUNK_SLOTS) {
      this.vacant = [];
      this.setInUse(0);
    }
  }

  /** The pins of all threads that have one of these uses. One that comes or goes meanwhile may be left out. */
  scan(uses = USE_MASK): Pin[] {
    const { words, region } = this;
    const pins: Pin[] = [];
    for (let thread = 0; thread < threadCount(this.memory); thread++) {
      let left = Atomics.load(region, threadWord(thread, ThreadWord.pinsInUse));
      let chunk = region[threadWord(thread, ThreadWord.firstPinChunk)];
      for (; left > 0; left -= CHUNK_SLOTS, chunk = words[chunk >> 2]) {
        for (let index = 0; index < Math.min(left, CHUNK_SLOTS); index++) {
          const pin = this.read(slotIn(chunk, index), uses);
          if (pin !== undefined) pins.push(pin);
        }
      }
    }
    return pins;
  }

  private read(slot: Pointer, uses: number): Pin | undefined {
    const { words, doubles } = this;
    const state = Atomics.load(words, slot >> 2);
    const use = state & USE_MASK;
    if ((use & uses) === 0) return undefined;
    const first = slot >> 3;
    const id = doubles[first + Field.id];
    const pin = { id, from: doubles[first + Field.from], to: doubles[first + Field.to], use };
    return Atomics.load(words, slot >> 2) === state ? pin : undefined;
  }

  private newSlot(): Pointer {
    const index = this.inUse;
    if (index === this.chunks.length * CHUNK_SLOTS) this.addChunk();
    this.setInUse(index + 1);
    return slotIn(this.chunks[Math.floor(index / CHUNK_SLOTS)], index % CHUNK_SLOTS);
  }

  private addChunk(): void {
    const { heap } = this.memory;
    const bytes = (CHUNK_SLOTS + 1) * SLOT_BYTES;
    const chunk = heap.allocateFixture(bytes);
    heap.bytes.fill(0, chunk, chunk + bytes);
    const last = this.chunks.at(-1);
    if (last === undefined) this.region[threadWord(this.thread, ThreadWord.firstPinChunk)] = chunk;
    else this.words[last >> 2] = chunk;
    this.chunks.push(chunk);
  }

  private setInUse(count: number): void {
    this.inUse = count;
    Atomics.store(this.region, threadWord(this.thread, ThreadWord.pinsInUse), count);
  }
}

function slotIn(chunk: Pointer, index: number): Pointer {
  return chunk + (index + 1) * SLOT_BYTES;
}
