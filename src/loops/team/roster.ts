// The words through which the workers of a node share one loop. ../README.md has the protocol.
import type { Heap, Pointer } from '../../shared/heap.ts';
import { LINE_WORDS, wordAt } from '../../shared/layout.ts';
import type { TeamHost } from '../../thread/teams.ts';

// The first line, which only the leader writes. It begins with doubles.
const LO = 0;
const HI = 1;
const GRAIN = 2;
const CHUNK = 3;
const ROOT_ID = 4;
const DEPTH = 10;
const OUTLINE = 11;
const VALUES = 12;
const EDITION = 13;

// A line for each member. The leader is member 0, and its seat is never open.
const NEXT_CHUNK = 0;
const FIRST_CHUNK = 1;
const END_CHUNK = 2;
const SEAT = 3;

// A seat is a pointer with these bits: to the helper's last report, or once it is closed, to the cell that it was given.
const TAKEN = 1;
const CLOSED = 2;
const POINTER = ~(TAKEN | CLOSED);

export const ALL_CHUNKS = 2 ** 30 - 1;
export const NO_CHUNK = -1;
export const STILL_SEATED = -1;

/** What a helper must know of a loop. It may be read only from a seat. */
export interface Terms {
  readonly lo: number;
  readonly hi: number;
  readonly grain: number;
  /** The iterations in a chunk: a multiple of the grain. */
  readonly chunk: number;
  /** Of the task that runs the loop. */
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
  private readonly header: number;
  private readonly firstLine: number;

  /** Gives undefined if there is no room. */
  static create(heap: Pick<Heap, 'words' | 'doubles' | 'tryToAllocate'>, members: number): Roster | undefined {
    const pointer = heap.tryToAllocate(4 * LINE_WORDS * (1 + members), true);
    if (pointer === 0) return undefined;
    const roster = new Roster(heap, pointer, members);
    for (let member = 0; member < members; member++) heap.words[roster.firstLine + member * LINE_WORDS + SEAT] = CLOSED;
    return roster;
  }

  constructor({ words, doubles }: Pick<Heap, 'words' | 'doubles'>, pointer: Pointer, members: number) {
    this.words = words;
    this.doubles = doubles;
    this.pointer = pointer;
    this.members = members;
    this.header = wordAt(pointer);
    this.firstLine = this.header + LINE_WORDS;
  }

  /** It changes whenever the terms or the values do. */
  get edition(): number {
    return this.words[this.header + EDITION];
  }

  /** Only while all seats are closed. It gives each member an equal share of the chunks. */
  write({ lo, hi, grain, chunk, rootId, depth, outline, values }: Terms): void {
    const { words, doubles, members, header } = this;
    const chunks = Math.ceil((hi - lo) / chunk);
    doubles[(header >> 1) + LO] = lo;
    doubles[(header >> 1) + HI] = hi;
    doubles[(header >> 1) + GRAIN] = grain;
    doubles[(header >> 1) + CHUNK] = chunk;
    doubles[(header >> 1) + ROOT_ID] = rootId;
    words[header + DEPTH] = depth;
    words[header + OUTLINE] = outline;
    words[header + VALUES] = values;
    words[header + EDITION]++;
    for (let member = 0, line = this.firstLine; member < members; member++, line += LINE_WORDS) {
      words[line + FIRST_CHUNK] = Math.ceil((member * chunks) / members);
      words[line + END_CHUNK] = Math.ceil(((member + 1) * chunks) / members);
    }
  }

  read(): Terms {
    const { words, doubles, header } = this;
    return {
      lo: doubles[(header >> 1) + LO],
      hi: doubles[(header >> 1) + HI],
      grain: doubles[(header >> 1) + GRAIN],
      chunk: doubles[(header >> 1) + CHUNK],
      rootId: doubles[(header >> 1) + ROOT_ID],
      depth: words[header + DEPTH],
      outline: words[header + OUTLINE],
      values: words[header + VALUES],
    };
  }

  /** Makes all chunks unclaimed, and then opens the seats. */
  open(): void {
    const { words, firstLine } = this;
    const end = firstLine + this.members * LINE_WORDS;
    for (let line = firstLine; line < end; line += LINE_WORDS) words[line + NEXT_CHUNK] = words[line + FIRST_CHUNK];
    for (let line = firstLine + LINE_WORDS; line < end; line += LINE_WORDS) Atomics.store(words, line + SEAT, 0);
  }

  /** A hint for those who have no seat, as are the next three. */
  get outline(): Pointer {
    return this.words[this.header + OUTLINE];
  }

  get hasChunksOfManyLeaves(): boolean {
    return this.doubles[(this.header >> 1) + CHUNK] > this.doubles[(this.header >> 1) + GRAIN];
  }

  get unclaimed(): number {
    const { words } = this;
    let chunks = 0;
    for (let share = 0, line = this.firstLine; share < this.members; share++, line += LINE_WORDS) {
      chunks += Math.max(0, words[line + END_CHUNK] - words[line + NEXT_CHUNK]);
    }
    return chunks;
  }

  isVacant(member: number): boolean {
    return (Atomics.load(this.words, this.firstLine + member * LINE_WORDS + SEAT) & ~POINTER) === 0;
  }

  /** Gives the first chunk of a member's share that nobody has claimed, or `NO_CHUNK`. */
  claim(share: number): number {
    const { words } = this;
    const line = this.firstLine + share * LINE_WORDS;
    const end = words[line + END_CHUNK];
    const chunk = words[line + NEXT_CHUNK] < end ? Atomics.add(words, line + NEXT_CHUNK, 1) : end;
    return chunk < end ? chunk : NO_CHUNK;
  }

  /** Claims all that is left of a share, which may be nothing. */
  claimRest(share: number): [first: number, end: number] {
    const line = this.firstLine + share * LINE_WORDS;
    const end = this.words[line + END_CHUNK];
    return [Math.min(end, Atomics.exchange(this.words, line + NEXT_CHUNK, end)), end];
  }

  takeSeat(member: number): boolean {
    const seat = this.firstLine + member * LINE_WORDS + SEAT;
    const report = this.words[seat] & POINTER;
    return Atomics.compareExchange(this.words, seat, report, report | TAKEN) === report;
  }

  /**
   * Leaves a report, if `report` is not 0. Its first word is made to point to the member's earlier one. Gives 0, or if the
   * leader has closed the seat meanwhile, the cell through which it expects the helper's outcome instead.
   */
  leaveSeat(member: number, report: Pointer): Pointer {
    const { words } = this;
    const seat = this.firstLine + member * LINE_WORDS + SEAT;
    const earlier = words[seat] & POINTER;
    if (report !== 0) words[wordAt(report)] = earlier;
    const found = Atomics.compareExchange(words, seat, earlier | TAKEN, report || earlier);
    return found === (earlier | TAKEN) ? 0 : found & POINTER;
  }

  /** Leader only. Gives the member's last report or 0, or else `STILL_SEATED`. */
  closeVacantSeat(member: number): Pointer {
    const seat = this.firstLine + member * LINE_WORDS + SEAT;
    const report = this.words[seat];
    const isClosed = !(report & TAKEN) && Atomics.compareExchange(this.words, seat, report, CLOSED) === report;
    return isClosed ? report : STILL_SEATED;
  }

  /** Gives false if the host gave up waiting. */
  awaitVacancy(member: number, host: Pick<TeamHost, 'awaitChange'>): boolean {
    const seat = this.firstLine + member * LINE_WORDS + SEAT;
    return host.awaitChange(this.words, seat, this.words[seat] | TAKEN);
  }

  /** Leader only. Leaves a cell for the helper and gives its last report or 0. Gives undefined if the seat is vacant. */
  closeTakenSeat(member: number, cell: Pointer): Pointer | undefined {
    const seat = this.firstLine + member * LINE_WORDS + SEAT;
    const taken = this.words[seat] | TAKEN;
    return Atomics.compareExchange(this.words, seat, taken, cell | CLOSED) === taken ? taken & POINTER : undefined;
  }
}

/** The word of the loops' region that points to the roster which a worker has open, or is 0. */
export function openRosterWord(worker: number): number {
  return worker * LINE_WORDS;
}
