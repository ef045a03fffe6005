import type { Address } from '../net/address.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { ANSWER, type Answer, BARE_ANSWER, type Outcome } from './messages.ts';
import { type Row, TABLE_WORDS, Table } from './table.ts';
import { removeWaiter } from './waiters.ts';

/** An id is its home node, then a serial number of that node. */
const IDS_PER_NODE = 2 ** 41;
/** A thread takes serial numbers in runs of this many. The count of runs follows the table in the region. */
const IDS_PER_RUN = 1024;
const RUNS_TAKEN = TABLE_WORDS;

export const NO_PAYLOAD: Uint8Array = new Uint8Array(0);

export function homeOf(id: number): number {
  return Math.floor(id / IDS_PER_NODE);
}

export function serialOf(id: number): number {
  return id % IDS_PER_NODE;
}

/** The payload is valid only during the call. */
export type Listener = (outcome: Outcome, payload: Uint8Array, detail: unknown) => void;

export interface Hearer {
  hear: Listener;
}

/** What one thread has for synchronisation: its way into the table, and the answers that it expects. */
export class Station {
  readonly thread: Thread;
  readonly node: number;
  readonly table: Table;
  /** How many channels and barriers this thread has made. */
  tethered = 0;
  /** What a service thread keeps of barriers, for the simulation's search for leaks. */
  barriers: ReadonlyMap<number, unknown>[] = [];
  private readonly listeners = new Map<number, Listener | Hearer>();
  private lastTicket = 0;
  private nextId = 0;
  private deferred: (() => void)[] | undefined = undefined;

  constructor(thread: Thread) {
    this.thread = thread;
    this.node = thread.settings.node;
    this.table = new Table(thread.memory);
    const hear = ({ ticket, outcome, detail }: Answer, _from: Address, payload: Uint8Array) =>
      this.hear(ticket, outcome, payload, detail);
    thread.post.on(ANSWER, hear);
    thread.post.on(BARE_ANSWER, hear);
  }

  newId(): number {
    if (this.nextId % IDS_PER_RUN === 0) {
      const run = Atomics.add(this.thread.memory.region('sync'), RUNS_TAKEN, 1);
      this.nextId = this.node * IDS_PER_NODE + run * IDS_PER_RUN;
    }
    return this.nextId++;
  }

  newTicket(): number {
    return ++this.lastTicket;
  }

  /** The listener is called once. */
  expect(ticket: number, listener: Listener | Hearer): void {
    this.listeners.set(ticket, listener);
  }

  forget(ticket: number): void {
    this.listeners.delete(ticket);
  }

  /** Runs `change` under the lock of the object, and then what it deferred. */
  locked<T>(id: number, change: () => T): T {
    this.table.lock(id);
    try {
      return change();
    } finally {
      this.table.unlock();
      const deferred = this.deferred;
      this.deferred = undefined;
      if (deferred !== undefined) for (const step of deferred) step();
    }
  }

  /** Sending and settling run other code, which must not happen under a lock. */
  afterUnlock(step: () => void): void {
    this.deferred ??= [];
    this.deferred.push(step);
  }

  /** Under the lock: takes a waiter out of its queue, to be answered afterwards. */
  dismiss(object: Row, waiter: Row, outcome: Outcome, payload: Uint8Array = NO_PAYLOAD): void {
    const address = this.table.spaceOf(waiter);
    const ticket = this.table.keyOf(waiter);
    removeWaiter(this.table, object, waiter);
    this.afterUnlock(() => this.answer(address, ticket, outcome, payload));
  }

  answer(to: Address, ticket: number, outcome: Outcome, payload: Uint8Array = NO_PAYLOAD): void {
    const { post } = this.thread;
    if (to === post.address) this.hear(ticket, outcome, payload, undefined);
    else post.send(to, ANSWER, { ticket, outcome }, payload);
  }

  private hear(ticket: number, outcome: Outcome, payload: Uint8Array, detail: unknown): void {
    const listener = this.listeners.get(ticket);
    this.listeners.delete(ticket);
    if (typeof listener === 'function') listener(outcome, payload, detail);
    else listener?.hear(outcome, payload, detail);
  }
}

export const stations = threadSlot<Station>();
