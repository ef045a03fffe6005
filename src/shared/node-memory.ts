import { freeAddresses } from '../base/machine.ts';
import { Deque } from '../deque/deque.ts';
import { COUNTERS, Counter, type Stats, statsFrom } from './counters.ts';
import { Doorbell } from './doorbell.ts';
import { Heap } from './heap.ts';
import { LINE_WORDS, wholeLines } from './layout.ts';
import { Mailbox } from './mailbox.ts';
import { SharedQueue } from './shared-queue.ts';
import { FIRST_WORKER, MAX_THREADS, TRIPPED } from './threads.ts';

const REGIONS = ['scheduler', 'dsm', 'sync', 'runtime', 'tools', 'loops', 'net', 'frozen'] as const;
export type RegionName = (typeof REGIONS)[number];

/** Pointers are positive 32-bit integers. */
const LARGEST_BUFFER = 2 ** 31 - 2 ** 16;
const LEAST_DEFAULT_BUFFER = 2 ** 26;
/** Under `ulimit -v` the workers and the arrays need the rest, and V8 aborts if it cannot reserve a worker's. */
const SHARE_OF_ADDRESSES = 1 / 8;
const WORKER_COUNT = 0;
const POLL_WORDS = 2;

/** The index of the first word of each part. A part with one item for each thread gives a function of the thread. */
function layOut(workers: number) {
  let end = LINE_WORDS;
  const each = (count: number, words: number) => {
    const first = end;
    end += count * wholeLines(words);
    return (index: number) => first + index * wholeLines(words);
  };
  const threads = FIRST_WORKER + workers;
  const regionWords = 1024 + 32 * workers;
  return {
    regionWords,
    sleepingWorkers: each(1, 1)(0),
    otherSleepers: each(1, 1)(0),
    inbox: each(1, SharedQueue.WORDS)(0),
    deque: each(workers, Deque.WORDS),
    cards: each(workers, Deque.WORDS),
    mailbox: each(threads, Mailbox.WORDS),
    doorbell: each(threads, Doorbell.WORDS),
    poll: each(threads, POLL_WORDS),
    counters: each(threads, 2 * COUNTERS),
    region: each(REGIONS.length, regionWords),
    heap: each(1, Heap.WORDS)(0),
    end,
  };
}

/** The system gives pages only as they are touched, but it may refuse to promise more than the machine has. */
function largestBuffer(): SharedArrayBuffer {
  const affordable = Math.max(
    LEAST_DEFAULT_BUFFER,
    2 ** Math.floor(Math.log2(Math.max(1, freeAddresses() * SHARE_OF_ADDRESSES))),
  );
  for (let bytes = Math.min(LARGEST_BUFFER, affordable); ; bytes /= 2) {
    try {
      return new SharedArrayBuffer(bytes);
    } catch (error) {
      if (bytes < LEAST_DEFAULT_BUFFER) throw error;
    }
  }
}

function listOf<T>(length: number, make: (index: number) => T): T[] {
  const list: T[] = [];
  for (let index = 0; index < length; index++) list.push(make(index));
  return list;
}

/** The memory that the threads of one node share. Each real thread makes its own object over the one buffer. */
export class NodeMemory {
  readonly buffer: SharedArrayBuffer;
  readonly workers: number;
  readonly heap: Heap;
  /** Tasks for any worker of the node. */
  readonly inbox: SharedQueue;
  private readonly layout: ReturnType<typeof layOut>;
  private readonly deques: Deque[];
  private readonly cardDeques: Deque[];
  private readonly mailboxes: Mailbox[];
  private readonly doorbells: Doorbell[];
  private readonly polls: Int32Array[];
  private readonly counterSets: Float64Array[];
  private readonly regions: Partial<Record<RegionName, Int32Array>> = {};

  static create(workers: number, heapBytes?: number): NodeMemory {
    if (!Number.isInteger(workers) || workers < 1 || FIRST_WORKER + workers > MAX_THREADS) {
      throw new RangeError(`A node has from 1 to ${MAX_THREADS - FIRST_WORKER} workers, not ${workers}.`);
    }
    const buffer =
      heapBytes === undefined
        ? largestBuffer()
        : new SharedArrayBuffer(Math.min(LARGEST_BUFFER, 4 * (layOut(workers).end + wholeLines(heapBytes / 4))));
    new Int32Array(buffer)[WORKER_COUNT] = workers;
    return new NodeMemory(buffer);
  }

  constructor(buffer: SharedArrayBuffer) {
    const workers = new Int32Array(buffer)[WORKER_COUNT];
    const threads = FIRST_WORKER + workers;
    const layout = layOut(workers);
    const heap = new Heap(buffer, layout.heap);
    const { words } = heap;
    this.buffer = buffer;
    this.workers = workers;
    this.heap = heap;
    this.layout = layout;
    this.inbox = new SharedQueue(heap, layout.inbox);
    this.deques = listOf(workers, (worker) => new Deque(heap, layout.deque(worker)));
    this.cardDeques = listOf(workers, (worker) => new Deque(heap, layout.cards(worker)));
    this.mailboxes = listOf(threads, (thread) => new Mailbox(words, layout.mailbox(thread)));
    this.doorbells = listOf(threads, (thread) => {
      const sleepers = thread >= FIRST_WORKER ? layout.sleepingWorkers : layout.otherSleepers;
      return new Doorbell(words, layout.doorbell(thread), sleepers);
    });
    this.polls = listOf(threads, (thread) => new Int32Array(buffer, 4 * layout.poll(thread), POLL_WORDS));
    this.counterSets = listOf(threads, (thread) => new Float64Array(buffer, 4 * layout.counters(thread), COUNTERS));
  }

  /** Workers count from 0 here and in `cards`. The methods below those take the index of a thread. */
  deque(worker: number): Deque {
    return this.deques[worker];
  }

  cards(worker: number): Deque {
    return this.cardDeques[worker];
  }

  mailbox(thread: number): Mailbox {
    return this.mailboxes[thread];
  }

  doorbell(thread: number): Doorbell {
    return this.doorbells[thread];
  }

  pollWords(thread: number): Int32Array {
    return this.polls[thread];
  }

  /** Gets a thread's attention, be it in a task or asleep. */
  alert(thread: number): void {
    if (thread >= FIRST_WORKER) this.tripPoll(thread);
    this.doorbells[thread].ring();
  }

  tripPoll(thread: number): void {
    const poll = this.polls[thread];
    for (let word = 0; word < POLL_WORDS; word++) Atomics.store(poll, word, TRIPPED);
  }

  /** Never less than the number of workers that sleep or are about to. */
  sleepingWorkers(): number {
    return Atomics.load(this.heap.words, this.layout.sleepingWorkers);
  }

  /** Says whether one was asleep. */
  wakeOneWorker(): boolean {
    return this.wakeLowestWorker() !== undefined;
  }

  /** Gives its number, if one was asleep. Under a light load the rest sleep on. */
  wakeLowestWorker(): number | undefined {
    if (this.sleepingWorkers() === 0) return undefined;
    for (let thread = FIRST_WORKER; thread < this.doorbells.length; thread++) {
      if (this.doorbells[thread].ring()) return thread - FIRST_WORKER;
    }
    return undefined;
  }

  /** Indexed by `Counter`. Only that thread writes them. */
  counters(thread: number): Float64Array {
    return this.counterSets[thread];
  }

  /** One counter, summed over the threads of this node. */
  total(counter: number): number {
    return this.counterSets.reduce((sum, counters) => sum + counters[counter], 0);
  }

  totals(): Stats {
    return statsFrom((name) => this.total(Counter[name]));
  }

  /** Zeroed words for the shared roots of one layer: 1024, and 32 more for each worker. */
  region(name: RegionName): Int32Array {
    const { region, regionWords } = this.layout;
    this.regions[name] ??= new Int32Array(this.buffer, 4 * region(REGIONS.indexOf(name)), regionWords);
    return this.regions[name];
  }
}
