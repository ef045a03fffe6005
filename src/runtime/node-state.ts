import { FIRST_WORKER } from '../net/address.ts';
import { LINE_WORDS } from '../shared/layout.ts';
import type { NodeMemory } from '../shared/node-memory.ts';

const ARRIVALS = 0;
/** These two are always 0: they are only waited on. */
const WAVE = 1;
const FINISHING = 2;
const IS_ENDING = 3;
const OUTPUT_LOCK = LINE_WORDS;
const FIRST_WORKER_LINE = 2 * LINE_WORDS;
/** Within a worker's line: how often it has woken, and whether it has nothing left that could wake it. */
const WAKINGS = 0;
const AT_REST = 1;
const IS_UP = 2;
/** The modules that it is loading. */
const LOADS = 3;
const STAGE = 4;

/** How far a worker is with its end. */
export const Stage = { working: 0, finishing: 1, finished: 2 } as const;

/** What the threads of a node share through the runtime's region of its memory. */
export class NodeState {
  private readonly words: Int32Array;
  private readonly memory: NodeMemory;

  constructor(memory: NodeMemory) {
    this.words = memory.region('runtime');
    this.memory = memory;
  }

  /** A worker, or on node 0 another node, is up. Gives the number so far. */
  arrive(): number {
    const arrivals = Atomics.add(this.words, ARRIVALS, 1) + 1;
    Atomics.notify(this.words, ARRIVALS);
    return arrivals;
  }

  /** Blocks, so only for workers. */
  awaitArrivals(count: number): void {
    for (let seen = 0; seen < count; seen = Atomics.load(this.words, ARRIVALS)) {
      Atomics.wait(this.words, ARRIVALS, seen);
    }
  }

  markUp(worker: number): void {
    Atomics.store(this.words, lineOf(worker) + IS_UP, 1);
  }

  /** The other threads are there from the start. */
  readonly hasStarted = (thread: number): boolean =>
    thread < FIRST_WORKER || Atomics.load(this.words, lineOf(thread - FIRST_WORKER) + IS_UP) !== 0;

  workersThatAreUp(): number[] {
    const all = Array.from({ length: this.memory.workers }, (_, worker) => worker);
    return all.filter((worker) => this.hasStarted(FIRST_WORKER + worker));
  }

  /** From now on no worker begins to load a module. */
  markEnding(): void {
    Atomics.store(this.words, IS_ENDING, 1);
  }

  /** Never returns if the node is ending. */
  beginLoad(worker: number): void {
    Atomics.add(this.words, lineOf(worker) + LOADS, 1);
    if (Atomics.load(this.words, IS_ENDING) !== 0) this.haltLoading(worker);
  }

  endLoad(worker: number): void {
    Atomics.sub(this.words, lineOf(worker) + LOADS, 1);
  }

  markGone(worker: number): void {
    Atomics.store(this.words, lineOf(worker) + LOADS, 0);
    this.reach(worker, Stage.finished);
  }

  /** Blocks the worker, where it can safely be ended. */
  haltLoading(worker: number): never {
    this.markGone(worker);
    for (;;) Atomics.wait(this.words, IS_ENDING, 1);
  }

  isLoading(worker: number): boolean {
    return Atomics.load(this.words, lineOf(worker) + LOADS) > 0;
  }

  get isAnyLoading(): boolean {
    return this.workersThatAreUp().some((worker) => this.isLoading(worker));
  }

  stageOf(worker: number): number {
    return Atomics.load(this.words, lineOf(worker) + STAGE);
  }

  reach(worker: number, stage: number): void {
    Atomics.store(this.words, lineOf(worker) + STAGE, stage);
    Atomics.notify(this.words, FINISHING);
  }

  /** Blocks until a worker reaches a stage, or the time is up. */
  awaitFinishing(milliseconds: number): void {
    Atomics.wait(this.words, FINISHING, 0, milliseconds);
  }

  /** Blocks for as long as another worker's output takes, which has no bound when a pipe is full. */
  lockOutput(): void {
    while (Atomics.exchange(this.words, OUTPUT_LOCK, 1) === 1) Atomics.wait(this.words, OUTPUT_LOCK, 1);
  }

  unlockOutput(): void {
    Atomics.store(this.words, OUTPUT_LOCK, 0);
    Atomics.notify(this.words, OUTPUT_LOCK, 1);
  }

  announceWave(): void {
    Atomics.notify(this.words, WAVE);
  }

  /** Missing one does no harm, since waves keep coming while they matter. */
  async nextWave(): Promise<void> {
    await Atomics.waitAsync(this.words, WAVE, 0).value;
  }

  /** The worker sleeps, and has no timer or I/O pending. */
  markAtRest(worker: number): void {
    Atomics.store(this.words, lineOf(worker) + AT_REST, 1);
  }

  markAwake(worker: number): void {
    Atomics.store(this.words, lineOf(worker) + AT_REST, 0);
    Atomics.add(this.words, lineOf(worker) + WAKINGS, 1);
  }

  /** While all workers are at rest, a number that is the same for as long as none of them wakes. */
  restingMark(): number | undefined {
    let wakings = 0;
    for (let worker = 0; worker < this.memory.workers; worker++) {
      // One that was rung may not have got a core yet.
      if (!this.memory.doorbell(FIRST_WORKER + worker).isAsleep()) return undefined;
      if (Atomics.load(this.words, lineOf(worker) + AT_REST) === 0) return undefined;
      wakings += Atomics.load(this.words, lineOf(worker) + WAKINGS);
    }
    return wakings;
  }
}

function lineOf(worker: number): number {
  return FIRST_WORKER_LINE + worker * LINE_WORDS;
}
