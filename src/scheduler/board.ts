import type { Clock } from '../base/clock.ts';
import { loadInOrder } from '../base/platform.ts';
import { FIRST_WORKER } from '../net/address.ts';
import type { NodeMemory } from '../shared/node-memory.ts';

/** Words that different threads write lie a cache line apart. */
const LINE_WORDS = 16;
const CELL_LOCKS = 32;
const NOTICES = CELL_LOCKS * LINE_WORDS;
const SEARCHERS = NOTICES + LINE_WORDS;
const URGENT = SEARCHERS + LINE_WORDS;
/** It changes whenever the searchers should look again. */
export const NEWS = URGENT + LINE_WORDS;
const WORKERS = 1024;
const WORKER_WORDS = 2 * LINE_WORDS;
const POKED = 0;
const SLICE_OVER = 1;
/** The time, as in `IDLE_SINCE`, until which thieves leave its offers alone; or 0. */
const HELD_UNTIL = 2;
const SLICE_TIMER = 3;
const IDLE_SINCE = LINE_WORDS;
/** Whether it had no waiting task when it became idle. */
const IS_FREE = LINE_WORDS + 1;
/** Microseconds of work that the service thread has not heard of. */
const WORKED = LINE_WORDS + 2;
const MOST_WORKED = 2 ** 29;

/** Values of the word `POKED`, beside 0. */
const ASKED = 1;
const DEALING = 2;

/** Values of the word `SLICE_TIMER`. */
const Timer = { off: 0, wanted: 1, unwanted: 2 } as const;

const BUSY = 0;
const MILLISECONDS_MASK = 2 ** 30 - 1;
const IDLE_MARK = 2 ** 30;

/** Events that the service thread can ask the workers to report, once. */
export const Notice = { workerIdle: 0, workOffered: 1 } as const;
export type Notice = (typeof Notice)[keyof typeof Notice];

/** The scheduler's words in the memory of a node. */
export class Board {
  readonly words: Int32Array;
  private readonly memory: NodeMemory;

  constructor(memory: NodeMemory) {
    this.memory = memory;
    this.words = memory.region('scheduler');
  }

  /** A cell's lock is not in the cell, which may be freed while someone waits for the lock. */
  lockOfCell(cell: number): number {
    return ((cell >> 5) % CELL_LOCKS) * LINE_WORDS;
  }

  /** Makes the workers that are spinning look for work. Says whether there is one that will steal. */
  tellSearchers(): boolean {
    Atomics.add(this.words, NEWS, 1);
    return this.hasSearchers;
  }

  get hasSearchers(): boolean {
    return Atomics.load(this.words, SEARCHERS) > 0;
  }

  countSearcher(change: 1 | -1): void {
    Atomics.add(this.words, SEARCHERS, change);
  }

  /** Parcels in the inbox for which a busy worker should put its own work aside. */
  get urgentParcels(): number {
    return Atomics.load(this.words, URGENT);
  }

  /** Gives the count before. */
  countUrgentParcel(change: 1 | -1): number {
    return Atomics.add(this.words, URGENT, change);
  }

  /** Asks a worker to offer work at its next chance. */
  poke(worker: number): void {
    if (this.isPoked(worker)) return;
    Atomics.store(this.words, wordOf(worker, POKED), ASKED);
    this.interrupt(worker);
  }

  /** Makes a worker come back to its scheduler at the next site, without waking it. */
  interrupt(worker: number): void {
    this.memory.tripPoll(FIRST_WORKER + worker);
  }

  isPoked(worker: number): boolean {
    return loadInOrder(this.words, wordOf(worker, POKED)) !== 0;
  }

  /** For a worker whose work is about to be open to all, and which a poke would only stop. */
  markPoked(worker: number): void {
    Atomics.compareExchange(this.words, wordOf(worker, POKED), 0, ASKED);
  }

  /** A dealer counts as poked, so that a thief which finds no card for a moment does not stop it. */
  markDealing(worker: number): void {
    this.words[wordOf(worker, POKED)] = DEALING;
  }

  unmarkDealing(worker: number): void {
    Atomics.compareExchange(this.words, wordOf(worker, POKED), DEALING, ASKED);
  }

  /** For a thief that has waited long. A dealer may be in a long child, from which it can offer its own frame. */
  stopDealers(): void {
    for (let worker = 0; worker < this.memory.workers; worker++) {
      if (this.words[wordOf(worker, POKED)] === DEALING) this.interrupt(worker);
    }
  }

  clearPoke(worker: number): void {
    this.words[wordOf(worker, POKED)] = 0;
  }

  holdOffers(worker: number, until: number): void {
    Atomics.store(this.words, wordOf(worker, HELD_UNTIL), IDLE_MARK | (until & MILLISECONDS_MASK));
  }

  releaseOffers(worker: number): void {
    Atomics.store(this.words, wordOf(worker, HELD_UNTIL), 0);
  }

  holdsOffers(worker: number, clock: Clock): boolean {
    const until = Atomics.load(this.words, wordOf(worker, HELD_UNTIL));
    if (until === 0) return false;
    if (((until - Math.floor(clock.now())) << 2) >> 2 > 0) return true;
    // The time would come round again.
    Atomics.compareExchange(this.words, wordOf(worker, HELD_UNTIL), until, 0);
    return false;
  }

  /** Says whether the timer has yet to be started. */
  wantSliceTimer(worker: number): boolean {
    return Atomics.exchange(this.words, wordOf(worker, SLICE_TIMER), Timer.wanted) === Timer.off;
  }

  ignoreSliceTimer(worker: number): void {
    Atomics.compareExchange(this.words, wordOf(worker, SLICE_TIMER), Timer.wanted, Timer.unwanted);
  }

  /** For a timer that has run out. Says whether it was still wanted. */
  clearSliceTimer(worker: number): boolean {
    return Atomics.exchange(this.words, wordOf(worker, SLICE_TIMER), Timer.off) === Timer.wanted;
  }

  endSlice(worker: number): void {
    Atomics.store(this.words, wordOf(worker, SLICE_OVER), 1);
    this.interrupt(worker);
  }

  isSliceOver(worker: number): boolean {
    return loadInOrder(this.words, wordOf(worker, SLICE_OVER)) !== 0;
  }

  beginSlice(worker: number): void {
    Atomics.store(this.words, wordOf(worker, SLICE_OVER), 0);
  }

  markBusy(worker: number): void {
    Atomics.store(this.words, wordOf(worker, IDLE_SINCE), BUSY);
  }

  markIdle(worker: number, now: number, isFree: boolean): void {
    this.words[wordOf(worker, IS_FREE)] = isFree ? 1 : 0;
    Atomics.store(this.words, wordOf(worker, IDLE_SINCE), IDLE_MARK | (now & MILLISECONDS_MASK));
  }

  noteWorked(worker: number, milliseconds: number): void {
    const word = wordOf(worker, WORKED);
    if (this.words[word] < MOST_WORKED) Atomics.add(this.words, word, Math.min(MOST_WORKED, 1000 * milliseconds));
  }

  /** The milliseconds that all workers have worked since the last call, up to when each was last idle. */
  takeWorkedTime(): number {
    let worked = 0;
    for (let worker = 0; worker < this.memory.workers; worker++) {
      worked += Atomics.exchange(this.words, wordOf(worker, WORKED), 0);
    }
    return worked / 1000;
  }

  hasIdleWorker(except: number): boolean {
    for (let worker = 0; worker < this.memory.workers; worker++)
      if (worker !== except && this.isIdle(worker)) return true;
    return false;
  }

  /** An idle worker on which no task waits, or -1. */
  findFreeWorker(except: number): number {
    for (let worker = 0; worker < this.memory.workers; worker++) {
      if (worker !== except && this.isIdle(worker) && this.words[wordOf(worker, IS_FREE)] !== 0) return worker;
    }
    return -1;
  }

  isIdle(worker: number): boolean {
    return Atomics.load(this.words, wordOf(worker, IDLE_SINCE)) !== BUSY;
  }

  /** In whole milliseconds; -1 for a worker that is busy or has not started. */
  idleTime(worker: number, now: number): number {
    const since = Atomics.load(this.words, wordOf(worker, IDLE_SINCE));
    return since === BUSY ? -1 : Math.max(0, (((now - since) & MILLISECONDS_MASK) << 2) >> 2);
  }

  longestIdleTime(now: number): number {
    let longest = -1;
    for (let worker = 0; worker < this.memory.workers; worker++)
      longest = Math.max(longest, this.idleTime(worker, now));
    return longest;
  }

  shortestIdleTime(now: number): number {
    let shortest = Number.POSITIVE_INFINITY;
    for (let worker = 0; worker < this.memory.workers; worker++) {
      shortest = Math.min(shortest, this.idleTime(worker, now));
    }
    return shortest;
  }

  requestNotice(notice: Notice): void {
    Atomics.store(this.words, NOTICES + notice, 1);
  }

  /** True for one worker after each request. */
  takeNoticeRequest(notice: Notice): boolean {
    return Atomics.load(this.words, NOTICES + notice) !== 0 && Atomics.exchange(this.words, NOTICES + notice, 0) !== 0;
  }
}

function wordOf(worker: number, field: number): number {
  return WORKERS + worker * WORKER_WORDS + field;
}
