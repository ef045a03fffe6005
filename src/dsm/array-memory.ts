import { endOfRun, homeOf } from './layout.ts';
import { LONGEST_VIEW } from './limits.ts';
import { byteLengthOf, ELEMENT_TYPES, type ElementType, type Shape, unitsFor, type Value } from './shape.ts';
import type { Elements } from './types.ts';

/** What the threads of one node share of one array. It can be posted to a thread. */
export interface Backing {
  readonly shape: Shape;
  readonly control: SharedArrayBuffer;
  /** The mirror: the bytes of the array from `start` on, each in its natural place. */
  readonly mirror: SharedArrayBuffer;
  readonly start: number;
  /** Where views are put together that reach outside the mirror. Absent if the mirror is the whole array. */
  readonly staging?: SharedArrayBuffer;
}

/** A private copy of some elements, from index `first` on. */
export interface Excerpt {
  readonly first: number;
  readonly elements: Elements;
  readonly edition: number;
}

/** What any thread may do with a block without asking the service thread. */
export const Access = { none: 0, read: 1, write: 2, atomic: 4, all: 7 } as const;

/** The words of the control buffer. Each is 0 or 1. */
export const Flag = {
  freed: 0,
  /** Some page is marked dirty. */
  dirty: 1,
  /** The service thread wants to hear when a pin goes. */
  awaited: 2,
  /** Atomics must go through the service thread, since a page came here with no fence. */
  indebted: 3,
  /** Some page was placed by `own` or by a first touch. */
  placed: 4,
} as const;
export type Flag = (typeof Flag)[keyof typeof Flag];

const EDITION = Object.keys(Flag).length;
/** This word is only ever changed for the order that changing it brings. */
const BARRIER = EDITION + 1;
const HEADER_BYTES = 64;
const DIRTY = 1;
const LARGEST_INT = 2 ** 31 - 1;
const NO_BUFFER = new SharedArrayBuffer(0);

/** There a plain load is ordered as an atomic one is, and costs far less. */
const loadsAreOrdered = process.arch === 'x64';

function layOut(shape: Shape) {
  const pages = unitsFor(byteLengthOf(shape), shape.pageSize);
  const blocks = unitsFor(byteLengthOf(shape), shape.blockSize);
  const marks = HEADER_BYTES + pages * Uint16Array.BYTES_PER_ELEMENT;
  return { pages, blocks, placement: HEADER_BYTES, marks, access: marks + pages, end: marks + pages + blocks };
}

export function newControl(shape: Shape): SharedArrayBuffer {
  return new SharedArrayBuffer(layOut(shape).end);
}

/** One thread's way into a backing. Ranges are in bytes from the start of the array. */
export class ArrayMemory {
  backing: Backing;
  readonly shape: Shape;
  readonly type: ElementType;
  readonly elementSize: number;
  readonly pages: number;
  readonly blocks: number;
  /** The range of the mirror. */
  readonly start: number;
  readonly end: number;
  /** One `Access` for each block; none outside the mirror. Only the service thread grants any. */
  readonly access: Uint8Array;
  /** For each page, one more than the node where it was placed, or 0. */
  readonly placement: Uint16Array;
  /** What this thread's last `get` outside the mirror brought. */
  excerpt: Excerpt | undefined = undefined;
  private readonly marks: Buffer;
  private readonly flags: Int32Array;
  private readonly elementsPerBlock: number;
  private readonly blockShift: number;
  private readonly firstElement: number;
  private elements: Elements;

  constructor(backing: Backing) {
    const { shape, control, mirror, start } = backing;
    const layout = layOut(shape);
    this.backing = backing;
    this.shape = shape;
    this.type = ELEMENT_TYPES[shape.type];
    this.elementSize = this.type.BYTES_PER_ELEMENT;
    this.pages = layout.pages;
    this.blocks = layout.blocks;
    this.start = start;
    this.end = start + mirror.byteLength;
    this.flags = new Int32Array(control, 0, BARRIER + 1);
    this.placement = new Uint16Array(control, layout.placement, layout.pages);
    this.marks = Buffer.from(control, layout.marks, layout.pages);
    this.access = new Uint8Array(control, layout.access, layout.blocks);
    this.elementsPerBlock = shape.blockSize / this.elementSize;
    this.blockShift = Math.min(31, Math.round(Math.log2(this.elementsPerBlock))) | 0;
    this.firstElement = start / this.elementSize;
    this.elements = new this.type(mirror, 0, Math.min(LONGEST_VIEW, mirror.byteLength / this.elementSize));
  }

  has(flag: Flag): boolean {
    return (loadsAreOrdered ? this.flags[flag] : Atomics.load(this.flags, flag)) !== 0;
  }

  /** Says whether this call changed it. */
  raise(flag: Flag): boolean {
    return Atomics.exchange(this.flags, flag, 1) === 0;
  }

  lower(flag: Flag): void {
    Atomics.store(this.flags, flag, 0);
  }

  /** A thread's excerpt of a page outside the mirror is good for as long as this stays the same. */
  get edition(): number {
    return Atomics.load(this.flags, EDITION);
  }

  voidExcerpts(): void {
    Atomics.add(this.flags, EDITION, 1);
  }

  /** Keeps this thread's plain reads and writes from passing this point, either way. */
  barrier(): void {
    Atomics.add(this.flags, BARRIER, 0);
  }

  /** Whether every block of a range that is not empty gives that access. It lasts only under a pin made before. */
  allows(from: number, to: number, access: number): boolean {
    const { blockSize } = this.shape;
    const end = Math.ceil(to / blockSize);
    for (let block = Math.floor(from / blockSize); block < end; block++) {
      if ((this.accessAt(block) & access) === 0) return false;
    }
    return true;
  }

  /** The element if it is here. This needs no pin: a block that is dropped meanwhile keeps its bytes. */
  peek(index: number): Value | undefined {
    const block = index <= LARGEST_INT ? index >> this.blockShift : Math.floor(index / this.elementsPerBlock);
    if ((this.accessAt(block) & Access.read) === 0) return undefined;
    return this.elements[index - this.firstElement];
  }

  /** Writes an element of the mirror. */
  poke(index: number, value: Value): void {
    const at = index - this.firstElement;
    if (at < this.elements.length) this.elements[at] = value;
    else this.view(index * this.elementSize, (index + 1) * this.elementSize)[0] = value;
  }

  /** Adds to an element of the mirror, or with `expected`, compares and exchanges it. */
  exchange(index: number, value: Value, expected: Value | undefined): Value {
    const at = index - this.firstElement;
    if (at < this.elements.length) return exchangeIn(this.elements, at, value, expected);
    return exchangeIn(this.view(index * this.elementSize, (index + 1) * this.elementSize), 0, value, expected);
  }

  mirrors(from: number, to: number): boolean {
    return from >= this.start && to <= this.end;
  }

  view(from: number, to: number): Elements {
    return new this.type(this.backing.mirror, from - this.start, (to - from) / this.elementSize);
  }

  /** Call it after writing and before the pin goes, so that a release finds either the pin or the marks. */
  markDirty(from: number, to: number): void {
    const { marks } = this;
    const { pageSize } = this.shape;
    const end = Math.ceil(to / pageSize);
    if (!loadsAreOrdered) this.barrier();
    for (let page = Math.floor(from / pageSize); page < end; page++) marks[page] = DIRTY;
    Atomics.store(this.flags, Flag.dirty, 1);
  }

  isMarked(page: number): boolean {
    return Atomics.load(this.marks, page) === DIRTY;
  }

  /** Service thread only. Gives the pages marked since the last call. */
  takeDirtyPages(): number[] {
    const { marks } = this;
    const pages: number[] = [];
    if (Atomics.exchange(this.flags, Flag.dirty, 0) === 0) return pages;
    for (let page = marks.indexOf(DIRTY); page >= 0; page = marks.indexOf(DIRTY, page)) {
      for (; page < this.pages && marks[page] === DIRTY; page++) {
        marks[page] = 0;
        pages.push(page);
      }
    }
    this.barrier();
    return pages;
  }

  /** The node for which a page is meant, and the page after the run of those meant for it too. */
  shareAt(page: number): { node: number; end: number } {
    const { layout } = this.shape;
    if (!this.has(Flag.placed)) return { node: homeOf(layout, page), end: endOfRun(layout, page) };
    const nodeAt = (at: number) => (this.placement[at] === 0 ? homeOf(layout, at) : this.placement[at] - 1);
    const node = nodeAt(page);
    let end = page + 1;
    while (end < this.pages && nodeAt(end) === node) end++;
    return { node, end };
  }

  /** Says whether this call freed it. */
  markFreed(): boolean {
    const { blockSize } = this.shape;
    const isFirst = this.raise(Flag.freed);
    this.access.fill(Access.none, Math.floor(this.start / blockSize), unitsFor(this.end, blockSize));
    return isFirst;
  }

  /** Lets go of the mirror of a freed array, so that references to the array no longer keep it alive. */
  forgetMirror(): void {
    this.backing = { ...this.backing, mirror: NO_BUFFER };
    this.elements = new this.type(0);
  }

  private accessAt(block: number): number {
    return loadsAreOrdered ? this.access[block] : Atomics.load(this.access, block);
  }
}

export function exchangeIn(elements: Elements, at: number, value: Value, expected: Value | undefined): Value {
  const integers = elements as Int32Array;
  if (expected === undefined) return Atomics.add(integers, at, value as number);
  return Atomics.compareExchange(integers, at, expected as number, value as number);
}
