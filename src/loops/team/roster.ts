// The words through which the workers of a node share one loop. ../README.md has the protocol.
import type { Heap, Pointer } from '../../shared/heap.ts';
import { LINE_WORDS, wordAt } from '../../shared/layout.ts';

// The first line, which only the leader writes. It begins with doubles.
const LO = 0;
const HI = 1;
const GRAIN = 2;
const CHUNK = 3;
const ROOT_ID = 4;
const DEPTH = 10;
const OUTLINE = 11;
const VALUES = 12;

// A line for each member. The leader is member 0, and its seat is never open.
const NEXT_CHUNK = 0;
const END_CHUNK = 1;
const SEAT = 2;

// A seat is a pointer with these bits: to the helper's last report, or once it is closed, to the cell that it was given.
const TAKEN = 1;
const CLOSED = 2;
const POINTER = ~(TAKEN | CLOSED);

export const NO_CHUNK = -1;
export const STILL_SEATED = -1;

/** What a helper must know of a loop. It may be read only from a seat. */
export interface Terms {
  readonly lo: number;
  readonly hi: number;
  readonly grain: number;
  /** The iterations in a chunk: a multiple of the grain. */
  readonly chunk: number;
  readonly rootId: number;
  readonly depth: number;
  readonly outline: Pointer;
  readonly values: Pointer;
}

/** Its memory is never freed, only used for later loops. So a helper that comes late finds a closed seat or a live loop. */
export class Roster {
  readonly pointer: Pointer;
  readonly members: number;
  private readonly words: Int32Array;
  private readonly doubles: Float64Array;

  /** Gives undefined if there is no room. */
  static create(heap: Pick<Heap, 'words' | 'doubles' | 'tryToAllocate'>, members: number): Roster | undefined {
    const pointer = heap.tryToAllocate(4 * LINE_WORDS * (1 + members), true);
    if (pointer === 0) return undefined;
    const roster = new Roster(heap, pointer, members);
    for (let member = 0; member < members; member++) heap.words[roster.lineOf(member) + SEAT] = CLOSED;
    return roster;
  }

  constructor({ words, doubles }: Pick<Heap, 'words' | 'doubles'>, pointer: Pointer, members: number) {
    this.words = words;
    this.doubles = doubles;
    this.pointer = pointer;
    this.members = members;
  }

  /** Gives each member an equal share of the chunks, and then opens the seats. */
  open({ lo, hi, grain, chunk, rootId, depth, outline, values }: Terms): void {
    const { words, doubles, members, pointer } = this;
    const chunks = Math.ceil((hi - lo) / chunk);
    const first = pointer >> 3;
    doubles[first + LO] = lo;
    doubles[first + HI] = hi;
    doubles[first + GRAIN] = grain;
    doubles[first + CHUNK] = chunk;
    doubles[first + ROOT_ID] = rootId;
    words[wordAt(pointer) + DEPTH] = depth;
    words[wordAt(pointer) + OUTLINE] = outline;
    words[wordAt(pointer) + VALUES] = values;
    for (let member = 0; member < members; member++) {
      words[this.lineOf(member) + NEXT_CHUNK] = Math.ceil((member * chunks) / members);
      words[this.lineOf(member) + END_CHUNK] = Math.ceil(((member + 1) * chunks) / members);
    }
    for (let member = 1; member < members; member++) Atomics.store(words, this.lineOf(member) + SEAT, 0);
  }

  terms(): Terms {
    const { words, doubles, pointer } = this;
    const first = pointer >> 3;
    return {
      lo: doubles[first + LO],
      hi: doubles[first + HI],
      grain: doubles[first + GRAIN],
      chunk: doubles[first + CHUNK],
      rootId: doubles[first + ROOT_ID],
      depth: words[wordAt(pointer) + DEPTH],
      outline: words[wordAt(pointer) + OUTLINE],
      values: words[wordAt(pointer) + VALUES],
    };
  }

  /** A hint for those who have no seat. */
  get hasChunksOfManyLeaves(): boolean {
    return this.doubles[(this.pointer >> 3) + CHUNK] > this.doubles[(this.pointer >> 3) + GRAIN];
  }

  get unclaimed(): number {
    const { words } = this;
    let chunks = 0;
    for (let share = 0; share < this.members; share++) {
      chunks += Math.max(0, words[this.lineOf(share) + END_CHUNK] - words[this.lineOf(share) + NEXT_CHUNK]);
    }
    return chunks;
  }

  /** A hint: whether the member could take its seat and find a chunk. */
  wants(member: number): boolean {
    return (Atomics.load(this.words, this.lineOf(member) + SEAT) & ~POINTER) === 0 && this.unclaimed > 0;
  }

  /** Gives the first chunk of a member's share that nobody has claimed, or `NO_CHUNK`. */
  claim(share: number): number {
    if (!this.hasChunk(share)) return NO_CHUNK;
    const line = this.lineOf(share);
    const chunk = Atomics.add(this.words, line + NEXT_CHUNK, 1);
    return chunk < this.words[line + END_CHUNK] ? chunk : NO_CHUNK;
  }

  /** Claims all that is left of a share, which may be nothing. */
  claimRest(share: number): [first: number, end: number] {
    const line = this.lineOf(share);
    const end = this.words[line + END_CHUNK];
    return [Math.min(end, Atomics.exchange(this.words, line + NEXT_CHUNK, end)), end];
  }

  takeSeat(member: number): boolean {
    const seat = this.lineOf(member) + SEAT;
    const report = Atomics.load(this.words, seat) & POINTER;
    return Atomics.compareExchange(this.words, seat, report, report | TAKEN) === report;
  }

  /**
   * Leaves a report, if `report` is not 0. Its first word is made to point to the member's earlier one. Gives 0, or if the
   * leader has closed the seat meanwhile, the cell through which it expects the helper's outcome instead.
   */
  leaveSeat(member: number, report: Pointer): Pointer {
    const seat = this.lineOf(member) + SEAT;
    const earlier = Atomics.load(this.words, seat) & POINTER;
    if (report !== 0) this.words[wordAt(report)] = earlier;
    const found = Atomics.compareExchange(this.words, seat, earlier | TAKEN, report || earlier);
    return found === (earlier | TAKEN) ? 0 : found & POINTER;
  }

  /** Leader only. Gives the member's last report or 0, or else `STILL_SEATED`. */
  closeVacantSeat(member: number): Pointer {
    const seat = this.lineOf(member) + SEAT;
    const report = Atomics.load(this.words, seat);
    const isClosed = !(report & TAKEN) && Atomics.compareExchange(this.words, seat, report, CLOSED) === report;
    return isClosed ? report : STILL_SEATED;
  }

  /** Leader only. Leaves a cell for the helper and gives its last report or 0. Gives undefined if the seat is vacant. */
  closeTakenSeat(member: number, cell: Pointer): Pointer | undefined {
    const seat = this.lineOf(member) + SEAT;
    const taken = Atomics.load(this.words, seat) | TAKEN;
    return Atomics.compareExchange(this.words, seat, taken, cell | CLOSED) === taken ? taken & POINTER : undefined;
  }

  private hasChunk(share: number): boolean {
    const line = this.lineOf(share);
    return this.words[line + NEXT_CHUNK] < this.words[line + END_CHUNK];
  }

  private lineOf(member: number): number {
    return wordAt(this.pointer) + LINE_WORDS * (1 + member);
  }
}

/** The word of the loops' region that points to the roster which a worker has open, or is 0. */
export function openRosterWord(worker: number): number {
  return worker * LINE_WORDS;
}
