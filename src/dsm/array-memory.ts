import { loadInOrder, loadsAreOrdered } from '../base/platform.ts';
import { Counter } from '../shared/counters.ts';
import type { Pointer } from '../shared/heap.ts';
import { endOfRun, homeOf } from './layout.ts';
import { LONGEST_VIEW } from './limits.ts';
import { type BufferMirror, type Mirror, Windows } from './mirror.ts';
import type { Range } from './ranges.ts';
import {
  byteLengthOf,
  ELEMENT_TYPES,
  type ElementType,
  holdsBigInts,
  type Shape,
  unitsFor,
  type Value,
} from './shape.ts';
import type { Elements } from './types.ts';

/** What the threads of one node share of one array. It can be posted to a thread. */
export interface Backing {
  readonly shape: Shape;
  readonly control: SharedArrayBuffer;
  /** The bytes of the array, each in its natural place. */
  readonly mirror: Mirror;
  /** Whether all its pages may keep their memory. If not, one that leaves the node gives it back. */
  readonly fits: boolean;
  /** Its place in the list of dirty arrays. */
  readonly entry: Pointer;
}

type Traffic = Record<'bytesFetched' | 'bytesWrittenBack', number>;

/** What any thread may do with a block without asking the service thread. */
export const Access = { none: 0, read: 1, write: 2, atomic: 4, all: 7 } as const;

/** The words of the control buffer. Each is 0 or 1. */
export const Flag = {
  freed: 0,
  /** It is in the list of dirty arrays, or about to be. */
  dirty: 1,
  /** Atomics must go through the service thread, since a page came here with no fence. */
  indebted: 2,
  /** Some page was placed by `own` or by a first touch. */
  placed: 3,
  /** It was made on this node alone, and some other does not have it yet. */
  unannounced: 4,
  /** It is freed, and its mirror has given its memory back. */
  hollow: 5,
} as const;
export type Flag = (typeof Flag)[keyof typeof Flag];

const EDITION = Object.keys(Flag).length;
/** This word is only ever changed for the order that changing it brings. */
const BARRIER = EDITION + 1;
/** Where the two doubles lie that count its traffic. */
const TRAFFIC = { bytesFetched: 4, bytesWrittenBack: 5 };
/** Where the two words lie that a slab keeps for it, in bytes. */
const LEASE = 48;
/** Where the two doubles of `viewedRange` lie, away from the line of the flags. */
const VIEWED = 64;
const HEADER_BYTES = 80;
/** Enough for a row of the `PageTable`. */
const ROW_BYTES = 64;
const DIRTY = 1;
const EACH_BYTE = 0x01010101;
const LARGEST_INT = 2 ** 31 - 1;
const NO_MIRROR: Mirror = { buffer: new SharedArrayBuffer(0), start: 0, byteLength: 0 };

function layOut(shape: Shape) {
  const pages = unitsFor(byteLengthOf(shape), shape.pageSize);
  const blocks = unitsFor(byteLengthOf(shape), shape.blockSize);
  const marks = HEADER_BYTES + pages * Uint16Array.BYTES_PER_ELEMENT;
  const access = Math.ceil((marks + pages) / 4) * 4;
  const table = Math.ceil((access + blocks) / 8) * 8;
  const end = table + pages * ROW_BYTES + blocks;
  return { pages, blocks, placement: HEADER_BYTES, marks, access, table, end };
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
  /** One `Access` for each block. Only the holder of the node's turn grants any. */
  readonly access: Uint8Array;
  /** For each page, one more than the node where it was placed, or 0. */
  readonly placement: Uint16Array;
  private readonly accessByFours: Int32Array;
  private readonly marks: Buffer;
  private readonly flags: Int32Array;
  private readonly viewed: Float64Array;
  private readonly elementsPerBlock: number;
  private readonly blockShift: number;
  private readonly windows: Windows | undefined;
  private totals: Float64Array | undefined = undefined;
  /** The first elements, or all. */
  private elements: Elements;
  /** The same, but none where memory may be given back under a reader. */
  private lastingElements: Elements;

  constructor(backing: Backing) {
    const { shape, control, mirror } = backing;
    const layout = layOut(shape);
    this.backing = backing;
    this.shape = shape;
    this.type = ELEMENT_TYPES[shape.type];
    this.elementSize = this.type.BYTES_PER_ELEMENT;
    this.pages = layout.pages;
    this.blocks = layout.blocks;
    this.flags = new Int32Array(control, 0, BARRIER + 1);
    this.viewed = new Float64Array(control, VIEWED, 2);
    this.placement = new Uint16Array(control, layout.placement, layout.pages);
    this.marks = Buffer.from(control, layout.marks, layout.pages);
    this.access = new Uint8Array(control, layout.access, layout.blocks);
    this.accessByFours = new Int32Array(control, layout.access, Math.floor(layout.blocks / 4));
    this.elementsPerBlock = shape.blockSize / this.elementSize;
    this.blockShift = Math.min(31, Math.round(Math.log2(this.elementsPerBlock))) | 0;
    this.windows = 'address' in mirror ? new Windows(mirror) : undefined;
    this.elements = this.view(0, this.windows ? 0 : Math.min(LONGEST_VIEW * this.elementSize, mirror.byteLength));
    this.lastingElements = backing.fits ? this.elements : this.elements.subarray(0, 0);
  }

  /** The bytes of its `PageTable`. */
  get table(): Uint8Array {
    return new Uint8Array(this.backing.control, layOut(this.shape).table);
  }

  get lease(): Int32Array {
    return new Int32Array(this.backing.control, LEASE, 2);
  }

  get traffic(): Traffic {
    const totals = new Float64Array(this.backing.control, 0, HEADER_BYTES / 8);
    return { bytesFetched: totals[TRAFFIC.bytesFetched], bytesWrittenBack: totals[TRAFFIC.bytesWrittenBack] };
  }

  /** For the holder of the node's turn. It adds to that thread's counters too. */
  countTraffic(what: keyof Traffic, bytes: number, counters: Float64Array): void {
    this.totals ??= new Float64Array(this.backing.control, 0, HEADER_BYTES / 8);
    this.totals[TRAFFIC[what]] += bytes;
    counters[Counter[what]] += bytes;
  }

  has(flag: Flag): boolean {
    return loadInOrder(this.flags, flag) !== 0;
  }

  /** Says whether this call changed it. */
  raise(flag: Flag): boolean {
    return Atomics.exchange(this.flags, flag, 1) === 0;
  }

  lower(flag: Flag): void {
    Atomics.store(this.flags, flag, 0);
    // The marks are read next, with plain loads.
    if (!loadsAreOrdered) this.barrier();
  }

  /** It rises whenever the service thread changes the state of a copy, and before it gives memory back. */
  get edition(): number {
    return Atomics.load(this.flags, EDITION);
  }

  raiseEdition(): void {
    Atomics.add(this.flags, EDITION, 1);
  }

  /** Keeps this thread's plain reads and writes from passing this point, either way. */
  barrier(): void {
    Atomics.add(this.flags, BARRIER, 0);
  }

  /** Whether every block of a range that is not empty gives that access. It lasts only under a pin made before. */
  allows(from: number, to: number, access: number): boolean {
    const { blockSize } = this.shape;
    const end = Math.ceil(to / blockSize) | 0;
    const forFour = access * EACH_BYTE;
    for (let block = (from / blockSize) | 0; block < end; ) {
      if ((block & 3) === 0 && end - block >= 4 && loadsAreOrdered) {
        if ((this.accessByFours[block >> 2] & forFour) !== forFour) return false;
        block += 4;
      } else if ((this.accessAt(block++) & access) === 0) return false;
    }
    return true;
  }

  /** The element, if it is here and quick to get. This needs no pin: a block that is dropped meanwhile keeps its bytes. */
  peek(index: number): Value | undefined {
    const block = index <= LARGEST_INT ? index >> this.blockShift : Math.floor(index / this.elementsPerBlock);
    if ((this.accessAt(block) & Access.read) === 0) return undefined;
    return this.lastingElements[index];
  }

  /** The element if it is here, also where its memory may be given back meanwhile. */
  peekAnywhere(index: number): Value | undefined {
    if (index < this.lastingElements.length) return this.peek(index);
    const { edition } = this;
    if ((this.accessAt(Math.floor(index / this.elementsPerBlock)) & Access.read) === 0) return undefined;
    const value = this.load(index);
    if (!loadsAreOrdered) this.barrier();
    return this.edition === edition ? value : undefined;
  }

  load(index: number): Value {
    return index < this.elements.length ? this.elements[index] : this.viewOfElement(index)[0];
  }

  /** As an atomic load, of an integer. */
  loadInOrder(index: number): Value {
    return loadsAreOrdered ? this.load(index) : this.exchange(index, holdsBigInts(this.type) ? 0n : 0, undefined);
  }

  poke(index: number, value: Value): void {
    if (index < this.elements.length) this.elements[index] = value;
    else this.viewOfElement(index)[0] = value;
  }

  /** Adds to an element, or with `expected`, compares and exchanges it. */
  exchange(index: number, value: Value, expected: Value | undefined): Value {
    if (index < this.elements.length) return exchangeIn(this.elements, index, value, expected);
    return exchangeIn(this.viewOfElement(index), 0, value, expected);
  }

  view(from: number, to: number): Elements {
    return this.over(this.type, from, to);
  }

  bytes(from: number, to: number): Uint8Array {
    if (this.windows !== undefined) return this.over(Uint8Array, from, to);
    const { buffer, start } = this.backing.mirror as BufferMirror;
    return new Uint8Array(buffer, start + from, to - from);
  }

  /** Threads may undo each other's notes, which costs one miss at most. */
  noteView(from: number, to: number): void {
    const { viewed } = this;
    if (from < viewed[0] || viewed[1] === 0) viewed[0] = from;
    if (to > viewed[1]) viewed[1] = to;
  }

  /** A range around the views that were opened since `forgetViews`. */
  get viewedRange(): Range {
    return { from: this.viewed[0], to: this.viewed[1] };
  }

  forgetViews(): void {
    this.viewed[1] = 0;
  }

  /** Call it after writing and before the pin goes, so that a release finds either the pin or the marks. */
  markDirty(from: number, to: number): void {
    const { marks } = this;
    const { pageSize } = this.shape;
    const end = Math.ceil(to / pageSize);
    if (!loadsAreOrdered) this.barrier();
    for (let page = Math.floor(from / pageSize); page < end; page++) marks[page] = DIRTY;
  }

  isMarked(page: number): boolean {
    return Atomics.load(this.marks, page) === DIRTY;
  }

  markedPages(): number[] {
    const { marks } = this;
    const pages: number[] = [];
    for (let page = marks.indexOf(DIRTY); page >= 0; page = page < this.pages ? marks.indexOf(DIRTY, page) : -1) {
      for (; page < this.pages && marks[page] === DIRTY; page++) pages.push(page);
    }
    return pages;
  }

  /** For the holder of the node's turn, before it reads those pages. */
  clearMarks(pages: readonly number[]): void {
    for (const page of pages) this.marks[page] = 0;
    this.barrier();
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
    const isFirst = this.raise(Flag.freed);
    this.access.fill(Access.none);
    return isFirst;
  }

  /** Lets go of the mirror of a freed array, so that references to the array no longer keep it alive. */
  forgetMirror(): void {
    this.backing = { ...this.backing, mirror: NO_MIRROR };
    this.elements = this.lastingElements = new this.type(0);
  }

  private viewOfElement(index: number): Elements {
    return this.view(index * this.elementSize, (index + 1) * this.elementSize);
  }

  private over<E extends Elements>(type: ElementType<E>, from: number, to: number): E {
    const length = (to - from) / type.BYTES_PER_ELEMENT;
    const mirror = this.backing.mirror as BufferMirror;
    if (this.windows === undefined) return new type(mirror.buffer, mirror.start + from, length);
    if (length === 0) return new type(0);
    const [buffer, start] = this.windows.around(from, to);
    return new type(buffer, from - start, length);
  }

  private accessAt(block: number): number {
    return loadsAreOrdered ? this.access[block] : Atomics.load(this.access, block);
  }
}

function exchangeIn(elements: Elements, at: number, value: Value, expected: Value | undefined): Value {
  const integers = elements as Int32Array;
  if (expected === undefined) return Atomics.add(integers, at, value as number);
  return Atomics.compareExchange(integers, at, expected as number, value as number);
}
