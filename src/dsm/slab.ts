// The one WebAssembly memory of a node. In a program that has kernels, arrays are cut from it so that those can reach them.
import { SLAB_PAGES, WASM_PAGE, type WasmMemory, wasm } from '../base/web-assembly.ts';
import { lock, unlock } from '../shared/lock.ts';
import { type BufferMirror, zeroOut } from './mirror.ts';

/** Is set on each thread's buffer of each array in a slab. */
const SLAB = Symbol('slab');
/** V8 15 freezes every buffer of a shared WebAssembly memory. */
const ofFrozenBuffers = new WeakMap<ArrayBufferLike, Slab>();

export function slabOfBuffer(buffer: ArrayBufferLike): Slab | undefined {
  return (buffer as { [SLAB]?: Slab })[SLAB] ?? ofFrozenBuffers.get(buffer);
}

/** Ranges are whole cache lines. */
const LINE = 64;
const HEADER_BYTES = 2 ** 20;
/** The holes lie in order, each as its first line and the one after its last. */
const Word = { lock: 0, endOfHoles: 1, holes: 2 } as const;
/** The two words of an array's own that say who still uses its range. */
const Lease = { holders: 0, isOver: 1 } as const;

interface Hold {
  readonly lease: Int32Array;
  readonly start: number;
  readonly byteLength: number;
}

/** One thread's way into the slab. */
export class Slab {
  readonly memory: WasmMemory;
  /** Whatever refers to the memory must let go of it when the runtime ends. */
  readonly onClose = new Set<() => void>();
  private readonly buffer: SharedArrayBuffer;
  private readonly words: Int32Array;
  private readonly holds = new FinalizationRegistry<Hold>((hold) => this.letGo(hold));

  /** Gives undefined if the system refuses the addresses, or has no WebAssembly. */
  static create(): Slab | undefined {
    try {
      const slab = new Slab(new wasm.Memory({ initial: SLAB_PAGES, maximum: SLAB_PAGES, shared: true }));
      slab.words.set([Word.holes + 2, HEADER_BYTES / LINE, (SLAB_PAGES * WASM_PAGE) / LINE], Word.endOfHoles);
      return slab;
    } catch {
      return undefined;
    }
  }

  constructor(memory: WasmMemory) {
    this.memory = memory;
    this.buffer = memory.buffer;
    this.words = new Int32Array(this.buffer, 0, HEADER_BYTES / Int32Array.BYTES_PER_ELEMENT);
  }

  /** A range of zeros, if there is room. Its buffer is an object of its own, by which the views of the array are known. */
  cut(byteLength: number): BufferMirror | undefined {
    const line = this.takeLines(linesFor(byteLength));
    if (line === undefined) return undefined;
    return { buffer: structuredClone(this.buffer), start: line * LINE, byteLength, slab: this.memory };
  }

  /**
   * A view can outlive `free`, and must never reach the next array in its place. So a range is used again only when
   * every thread that had it has had its buffer collected. Call this before looking whether the array is freed.
   */
  hold({ buffer, start, byteLength }: BufferMirror, lease: Int32Array): void {
    if (!Reflect.defineProperty(buffer, SLAB, { value: this, configurable: true })) ofFrozenBuffers.set(buffer, this);
    Atomics.add(lease, Lease.holders, 1);
    this.holds.register(buffer, { lease, start, byteLength });
  }

  close(): void {
    for (const listener of this.onClose) listener();
    this.onClose.clear();
  }

  private letGo({ lease, start, byteLength }: Hold): void {
    if (Atomics.sub(lease, Lease.holders, 1) !== 1 || Atomics.exchange(lease, Lease.isOver, 1) !== 0) return;
    zeroOut({ buffer: this.buffer, start, byteLength });
    lock(this.words, Word.lock);
    this.addHole(start / LINE, start / LINE + linesFor(byteLength));
    unlock(this.words, Word.lock);
  }

  private takeLines(count: number): number | undefined {
    const { words } = this;
    lock(words, Word.lock);
    let at: number = Word.holes;
    while (at < words[Word.endOfHoles] && words[at + 1] - words[at] < count) at += 2;
    const first = at < words[Word.endOfHoles] ? words[at] : undefined;
    if (first !== undefined) words[at] += count;
    if (first !== undefined && words[at] === words[at + 1]) this.shiftHoles(at + 2, -2);
    unlock(words, Word.lock);
    return first;
  }

  /** With no room in the list, the addresses of a hole that touches no other are lost. Its memory is not. */
  private addHole(first: number, end: number): void {
    const { words } = this;
    let at: number = Word.holes;
    while (at < words[Word.endOfHoles] && words[at] < first) at += 2;
    const joinsEarlier = at > Word.holes && words[at - 1] === first;
    const joinsLater = at < words[Word.endOfHoles] && words[at] === end;
    if (joinsEarlier && joinsLater) {
      words[at - 1] = words[at + 1];
      this.shiftHoles(at + 2, -2);
    } else if (joinsEarlier) words[at - 1] = end;
    else if (joinsLater) words[at] = first;
    else if (words[Word.endOfHoles] < words.length) {
      this.shiftHoles(at, 2);
      words.set([first, end], at);
    }
  }

  private shiftHoles(from: number, by: number): void {
    this.words.copyWithin(from + by, from, this.words[Word.endOfHoles]);
    this.words[Word.endOfHoles] += by;
  }
}

function linesFor(byteLength: number): number {
  return Math.max(1, Math.ceil(byteLength / LINE));
}
