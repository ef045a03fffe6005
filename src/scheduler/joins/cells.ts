import { ownCopyOf, putBytes } from '../../base/bytes.ts';
import { loadInOrder } from '../../base/platform.ts';
import type { Heap } from '../../shared/heap.ts';
import { wordAt } from '../../shared/layout.ts';
import { lock, unlock } from '../../shared/lock.ts';
import { refersToDeposits } from '../../values/codec.ts';
import type { Board } from '../board.ts';

// A cell starts with the id of its fiber, a double.
const OUTCOME = 2;
const PARKED = 3;
/** `OWNER` until it is freed, plus two for each that holds it. */
const USERS = 4;
const WATCHER = 5;
const MORE_WATCHERS = 6;
const CELL_WORDS = 7;

const LINK_THREAD = 0;
const LINK_NEXT = 1;
const LINK_BYTES = 8;

const OUTCOME_LENGTH = 0;
const OUTCOME_HEADER_BYTES = 8;

const OWNER = 1;
const NOBODY = -1;

export interface Settled {
  /** The parcel of the owner, if it was parked here. The caller must see that it runs. */
  readonly parked: number;
  readonly watchers: number[];
}

/**
 * A cell is where a fiber's outcome meets those who wait for it on other threads. Any thread of the node may call
 * any method. A reference is the fiber's id and a pointer; the id tells whether the cell is still that fiber's.
 */
export class Cells {
  private readonly heap: Heap;
  private readonly words: Int32Array;
  private readonly board: Board;
  /** Is given each outcome that refers to deposits, before it goes. */
  private readonly onFree: (outcome: Uint8Array) => void;

  constructor(heap: Heap, board: Board, onFree: (outcome: Uint8Array) => void) {
    this.onFree = onFree;
    this.heap = heap;
    this.words = heap.words;
    this.board = board;
  }

  create(id: number): number {
    const cell = this.heap.allocate(4 * CELL_WORDS);
    const at = wordAt(cell);
    const { words } = this;
    words[at + OUTCOME] = words[at + PARKED] = words[at + MORE_WATCHERS] = 0;
    words[at + USERS] = OWNER;
    words[at + WATCHER] = NOBODY;
    this.heap.doubles[cell >> 3] = id;
    return cell;
  }

  /** Only for a cell that cannot have been freed. */
  idOf(cell: number): number {
    return this.heap.doubles[cell >> 3];
  }

  /** Throws a RangeError, and changes nothing, if the heap has no room for the outcome. */
  settle(id: number, cell: number, bytes: Uint8Array): Settled {
    const outcome = this.heap.allocate(OUTCOME_HEADER_BYTES + bytes.length);
    const { words } = this;
    const at = wordAt(cell);
    words[wordAt(outcome) + OUTCOME_LENGTH] = bytes.length;
    putBytes(bytes, this.heap.bytes, outcome + OUTCOME_HEADER_BYTES);
    if (!this.open(id, cell)) throw new Error(`The cell of task ${id} was freed before the task ended.`);
    const parked = words[at + PARKED];
    const watcher = words[at + WATCHER];
    const moreWatchers = words[at + MORE_WATCHERS];
    words[at + OUTCOME] = outcome;
    words[at + PARKED] = words[at + MORE_WATCHERS] = 0;
    this.close(cell);
    return { parked, watchers: watcher === NOBODY ? [] : this.takeWatchers(moreWatchers, [watcher]) };
  }

  /** False if there is nothing to wait for, since the cell is settled or gone. */
  watch(id: number, cell: number, thread: number): boolean {
    const { words } = this;
    const at = wordAt(cell);
    const link = this.heap.allocate(LINK_BYTES);
    let linked = false;
    const pending = this.openPending(id, cell);
    if (pending) {
      if (words[at + WATCHER] === NOBODY) words[at + WATCHER] = thread;
      else {
        words[wordAt(link) + LINK_THREAD] = thread;
        words[wordAt(link) + LINK_NEXT] = words[at + MORE_WATCHERS];
        words[at + MORE_WATCHERS] = link;
        linked = true;
      }
      this.close(cell);
    }
    if (!linked) this.heap.free(link);
    return pending;
  }

  /** A glance without the lock, for the owner, who knows that the cell is not freed. */
  looksSettled(cell: number): boolean {
    return loadInOrder(this.words, wordAt(cell) + OUTCOME) !== 0;
  }

  /** The word of the heap that is 0 until the cell is settled. */
  outcomeWordOf(cell: number): number {
    return wordAt(cell) + OUTCOME;
  }

  /** A copy of the outcome, or undefined if the cell is gone. Only for a cell that is not pending. */
  read(id: number, cell: number): Uint8Array | undefined {
    if (!this.open(id, cell)) return undefined;
    const outcome = this.words[wordAt(cell) + OUTCOME];
    const length = this.words[wordAt(outcome) + OUTCOME_LENGTH];
    this.close(cell);
    // The copy may be long, so it is made without the lock, and counts only if the cell outlived it.
    const bytes = ownCopyOf(
      this.heap.bytes.subarray(outcome + OUTCOME_HEADER_BYTES, outcome + OUTCOME_HEADER_BYTES + length),
    );
    if (!this.open(id, cell)) return undefined;
    this.close(cell);
    return bytes;
  }

  /** False if the cell is settled already. */
  park(id: number, cell: number, parcel: number): boolean {
    if (!this.openPending(id, cell)) return false;
    this.words[wordAt(cell) + PARKED] = parcel;
    this.close(cell);
    return true;
  }

  /** Gives the parked parcel back, or 0 if whoever settled the cell has it. */
  unpark(id: number, cell: number): number {
    if (!this.open(id, cell)) return 0;
    const parcel = this.words[wordAt(cell) + PARKED];
    this.words[wordAt(cell) + PARKED] = 0;
    this.close(cell);
    return parcel;
  }

  /** For its owner. A copy of the owner may say so again. */
  free(id: number, cell: number): void {
    this.changeUsers(id, cell, (users) => users & ~OWNER);
  }

  /** Adds to the number of those that keep it after `free`, or takes from it. */
  hold(id: number, cell: number, by: number): void {
    this.changeUsers(id, cell, (users) => users + 2 * by);
  }

  private changeUsers(id: number, cell: number, change: (users: number) => number): void {
    if (!this.open(id, cell)) return;
    const { words, heap } = this;
    const at = wordAt(cell);
    words[at + USERS] = change(words[at + USERS]);
    const isUsed = words[at + USERS] !== 0;
    if (!isUsed) heap.doubles[cell >> 3] = 0;
    this.close(cell);
    if (isUsed) return;
    if (words[at + OUTCOME] !== 0) this.freeOutcome(words[at + OUTCOME]);
    if (words[at + MORE_WATCHERS] !== 0) this.takeWatchers(words[at + MORE_WATCHERS], []);
    heap.free(cell);
  }

  private freeOutcome(outcome: number): void {
    const { heap } = this;
    const start = outcome + OUTCOME_HEADER_BYTES;
    if (refersToDeposits(heap.bytes, start))
      this.onFree(heap.bytes.subarray(start, start + this.words[wordAt(outcome) + OUTCOME_LENGTH]));
    heap.free(outcome);
  }

  private takeWatchers(firstLink: number, threads: number[]): number[] {
    for (let link = firstLink; link !== 0; ) {
      const next = this.words[wordAt(link) + LINK_NEXT];
      threads.push(this.words[wordAt(link) + LINK_THREAD]);
      this.heap.free(link);
      link = next;
    }
    return threads;
  }

  /** Holds the lock on return only if it gives true. */
  private open(id: number, cell: number): boolean {
    lock(this.board.words, this.board.lockOfCell(cell));
    if (this.heap.doubles[cell >> 3] === id) return true;
    this.close(cell);
    return false;
  }

  private openPending(id: number, cell: number): boolean {
    if (!this.open(id, cell)) return false;
    if (!this.looksSettled(cell)) return true;
    this.close(cell);
    return false;
  }

  private close(cell: number): void {
    unlock(this.board.words, this.board.lockOfCell(cell));
  }
}
