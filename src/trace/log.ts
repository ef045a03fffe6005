// Each thread's events lie in node memory, so that they can be read while it is deep in a task.
import type { NodeMemory } from '../shared/node-memory.ts';

export const EVENT_KINDS = ['task', 'page', 'lock', 'fence', 'steal', 'migration', 'placement'] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

/** The doubles of an event. For an arrow, `start` is by the sender's clock and `detail` is its address, not a name. */
export const Field = { kind: 0, detail: 1, start: 2, end: 3 } as const;
export const EVENT_DOUBLES = 4;

const MOST_EVENTS_OF_A_THREAD = 2 ** 18;
const MOST_EVENTS_OF_A_NODE = 2 ** 21;
const NAME_BYTES = 2 ** 17;
const OTHER_NAME = '(other)';

// A thread's words in the region.
const BLOCK = 0;
const EVENTS = 1;
const DROPPED = 2;
const NAMES_END = 3;
const THREAD_WORDS = 16;

export interface Contents {
  readonly events: Float64Array;
  readonly names: string[];
  readonly dropped: number;
}

function wordsOf(memory: NodeMemory, thread: number): Int32Array {
  return memory.region('tools').subarray(thread * THREAD_WORDS, (thread + 1) * THREAD_WORDS);
}

/** Keeps the first events, as many as fit, and counts the rest. */
export class Log {
  private readonly memory: NodeMemory;
  private readonly words: Int32Array;
  private readonly capacity: number;
  private readonly events: Float64Array;
  private readonly nameIndexes = new Map<string, number>();

  constructor(memory: NodeMemory, thread: number) {
    this.memory = memory;
    this.words = wordsOf(memory, thread);
    this.capacity = Math.min(MOST_EVENTS_OF_A_THREAD, Math.floor(MOST_EVENTS_OF_A_NODE / (memory.workers + 1)));
    const block = memory.heap.allocateFixture(NAME_BYTES + 8 * EVENT_DOUBLES * this.capacity);
    this.events = new Float64Array(memory.buffer, block + NAME_BYTES, EVENT_DOUBLES * this.capacity);
    Atomics.store(this.words, BLOCK, block);
    this.indexOf(OTHER_NAME);
  }

  /** Gives the place of the event, or -1 if it was dropped. */
  add(kind: EventKind, detail: number, start: number, end: number): number {
    const { words, events } = this;
    if (words[EVENTS] === this.capacity) {
      if (words[DROPPED] < 2 ** 31 - 1) words[DROPPED]++;
      return -1;
    }
    const at = EVENT_DOUBLES * words[EVENTS];
    events[at + Field.kind] = EVENT_KINDS.indexOf(kind);
    events[at + Field.detail] = detail;
    events[at + Field.start] = start;
    events[at + Field.end] = end;
    Atomics.add(words, EVENTS, 1);
    return at;
  }

  extend(place: number, end: number): void {
    this.events[place + Field.end] = end;
  }

  indexOf(name: string): number {
    const known = this.nameIndexes.get(name);
    if (known !== undefined) return known;
    const { words, nameIndexes } = this;
    const line = Buffer.from(`${JSON.stringify(name)}\n`);
    if (words[NAMES_END] + line.length > NAME_BYTES) return 0;
    this.memory.heap.bytes.set(line, words[BLOCK] + words[NAMES_END]);
    Atomics.add(words, NAMES_END, line.length);
    nameIndexes.set(name, nameIndexes.size);
    return nameIndexes.size - 1;
  }
}

/** Any thread of the node may call this. */
export function readLog(memory: NodeMemory, thread: number): Contents {
  const words = wordsOf(memory, thread);
  // Names are read last, since each is written before the first event that has it.
  const count = Atomics.load(words, EVENTS);
  const namesEnd = Atomics.load(words, NAMES_END);
  const block = Atomics.load(words, BLOCK);
  const lines = Buffer.from(memory.heap.bytes.subarray(block, block + namesEnd)).toString();
  return {
    events: new Float64Array(memory.buffer, block + NAME_BYTES, EVENT_DOUBLES * count).slice(),
    names: lines
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
    dropped: words[DROPPED],
  };
}
