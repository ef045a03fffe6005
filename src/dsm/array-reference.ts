import { inspect } from 'node:util';
import { FULFILLED, Future, fulfilled } from '../base/future.ts';
import type { Op } from '../base/op.ts';
import { PEEK, Peekable } from '../base/peekable.ts';
import { asSmallInteger } from '../base/small-integers.ts';
import { toArray } from '../data/copying.ts';
import { currentThread, currentThreadIfAny, runningScope, type Thread } from '../thread/thread.ts';
import { freeArray } from './allocate.ts';
import { type ArrayMemory, Flag } from './array-memory.ts';
import type { Batch } from './batch.ts';
import { ELEMENT_TYPE } from './brands.ts';
import {
  batchToAdd,
  batchToGet,
  batchToSwap,
  checkAtomic,
  checkRange,
  checkTile,
  checkValue,
  checkViewLength,
  type Extent,
  isIndex,
} from './checks.ts';
import { type Client, clients, refused } from './client.ts';
import { freedError, indexError, lostError, notOpenError, partFreedError } from './errors.ts';
import { DONE } from './futures.ts';
import { LONGEST_VIEW } from './limits.ts';
import { type Mode, OWN, OWNER_OF, PREFETCH, type Span } from './messages.ts';
import type { BufferMirror } from './mirror.ts';
import { performBatch } from './scattered-elements.ts';
import type { ElementType, Value } from './shape.ts';
import { exchangeElement, getElement, setElement } from './single-elements.ts';
import type { Elements, SharedArray } from './types.ts';
import { viewsOf } from './views.ts';

/** A range of an array, as one thread sees it. It checks what users pass, and leaves the work to others. */
export class ArrayReference<E extends Elements = Elements> extends Peekable implements SharedArray<E> {
  readonly length: number;
  /** The index in the whole array of this one's element 0. */
  readonly offset: number;
  // Truly private, so that code which walks or prints a user's data does not wander into the runtime.
  #thread: Thread;
  #memory: ArrayMemory;

  constructor(thread: Thread, memory: ArrayMemory, offset: number, length: number) {
    super();
    this.#thread = thread;
    this.#memory = memory;
    this.offset = asSmallInteger(offset);
    this.length = asSmallInteger(length);
  }

  get memory(): ArrayMemory {
    return this.#memory;
  }

  get [ELEMENT_TYPE](): ElementType {
    return this.#memory.type;
  }

  /** Whether its runtime has ended. */
  get isLost(): boolean {
    return currentThreadIfAny()?.settings.epoch !== this.#thread.settings.epoch;
  }

  read(lo = 0, hi = this.length): Op<Readonly<E>> {
    return this.#open('read', lo, hi);
  }

  write(lo = 0, hi = this.length): Op<E> {
    return this.#open('write', lo, hi);
  }

  update(lo = 0, hi = this.length): Op<E> {
    return this.#open('update', lo, hi);
  }

  close(view: Readonly<E>): void {
    if (!(view instanceof this.#memory.type)) throw notOpenError(view);
    // Closing is tidying up, often in a `finally`, where an error would hide the one that matters.
    if (view.length === 0 || this.isLost) return;
    const thread = this.#bind();
    const wasOpen = viewsOf.get(thread).close(this.#memory, view);
    if (!wasOpen && !this.#memory.has(Flag.freed)) throw notOpenError(view);
  }

  get(index: number): Op<E[number]> {
    const value = this[PEEK](index);
    return value === undefined ? this.#getAbsent(index) : fulfilled(value);
  }

  [PEEK](index: number): Value | undefined {
    // `isIndex`, written out: a call into another module shows in the time of this one.
    const isGood = Number.isInteger(index) && index >= 0 && index < this.length;
    return isGood && this.#thread === currentThreadIfAny() ? this.#memory.peek(this.offset + index) : undefined;
  }

  set(index: number, value: E[number]): Op<void> {
    try {
      const client = this.connect();
      checkValue('set', this.#memory.type, value);
      return setElement(client, this.#memory, this.#indexOf('set', index), value) as Future<void>;
    } catch (error) {
      return refused(error);
    }
  }

  add(index: number, value: E[number]): Op<E[number]> {
    return this.#exchange('add', index, value, undefined);
  }

  compareExchange(index: number, expected: E[number], value: E[number]): Op<E[number]> {
    return this.#exchange('compareExchange', index, value, expected);
  }

  toArray(lo = 0, hi = this.length): Op<E> {
    return toArray<E>(this, lo, hi);
  }

  getAll(indices: ArrayLike<number>): Op<E> {
    return this.#scatter((extent) => batchToGet('getAll', extent, indices));
  }

  addAll(indices: ArrayLike<number>, values: ArrayLike<E[number]>): Op<E> {
    return this.#scatter((extent) => batchToAdd(extent, indices, values));
  }

  compareExchangeAll(indices: ArrayLike<number>, expected: E[number], value: E[number]): Op<E> {
    return this.#scatter((extent) => batchToSwap(extent, indices, expected, value));
  }

  subarray(lo: number, hi = this.length): SharedArray<E> {
    checkRange('subarray', lo, hi, this.length);
    return new ArrayReference<E>(this.#thread, this.#memory, this.offset + lo, hi - lo);
  }

  prefetch(lo: number, hi: number, tile = { rows: 1, stride: 0 }): void {
    const { isAlone, thread, service } = this.connect();
    const span = this.#spanOf('prefetch', lo, hi);
    checkTile(lo, hi, tile, this.length);
    if (isAlone || lo === hi || tile.rows === 0) return;
    const rows = tile.stride === 0 ? 1 : tile.rows;
    thread.post.send(service, PREFETCH, { ...span, rows, stride: tile.stride * this.#memory.elementSize });
  }

  own(lo = 0, hi = this.length): Op<void> {
    return this.#attempt((client) => {
      const span = this.#spanOf('own', lo, hi);
      if (client.isAlone || lo === hi) return DONE;
      return client.ask(OWN, span, () => `the pages of ${this.#memory.shape.name} to move here`);
    });
  }

  ownerOf(index: number): Op<number> {
    return this.#attempt((client) => {
      const { id, name } = this.#memory.shape;
      const request = { id, index: this.#indexOf('ownerOf', index) };
      return client.isAlone ? fulfilled(0) : client.ask(OWNER_OF, request, () => `the owner of a page of ${name}`);
    });
  }

  free(): Op<void> {
    return this.#attempt((client) => {
      const { length, name } = this.#memory.shape;
      if (this.length === length) return freeArray(client, this.#memory);
      throw partFreedError(name);
    });
  }

  [inspect.custom](): string {
    return `SharedArray<${this.#memory.type.name}>(${this.length})`;
  }

  /** Gives the running thread's client, or throws if the array can no longer be used. */
  connect(): Client {
    const thread = this.#bind();
    if (this.#memory.has(Flag.freed)) throw freedError(this.#memory.shape.name);
    return clients.get(thread);
  }

  /** A reference meets another thread after a restart, or where simulated threads share objects. */
  #bind(): Thread {
    if (this.#thread === currentThreadIfAny()) return this.#thread;
    const { id, name } = this.#memory.shape;
    if (this.isLost) throw lostError(name);
    const thread = currentThread();
    const memory = clients.get(thread).catalog.find(id);
    if (memory === undefined) throw freedError(name);
    this.#thread = thread;
    this.#memory = memory;
    return thread;
  }

  /** With one node a view is the memory itself. Every leaf of a loop comes here, so it calls little that V8 must compile. */
  #open(mode: Mode, lo: number, hi: number): Future<E> {
    const memory = this.#memory;
    const thread = this.#thread;
    const isGood =
      Number.isInteger(lo) &&
      Number.isInteger(hi) &&
      lo >= 0 &&
      lo < hi &&
      hi <= this.length &&
      hi - lo <= LONGEST_VIEW;
    if (!isGood || thread !== currentThreadIfAny() || memory.has(Flag.freed)) return this.#openChecked(mode, lo, hi);
    if (thread.settings.nodes > 1) return this.#openRange(mode, lo, hi);
    const { buffer, start } = memory.backing.mirror as BufferMirror;
    return new Future(FULFILLED, new memory.type(buffer, start + (this.offset + lo) * memory.elementSize, hi - lo));
  }

  #openChecked(mode: Mode, lo: number, hi: number): Future<E> {
    return this.#attempt(() => {
      checkRange(mode, lo, hi, this.length);
      checkViewLength(mode, lo, hi);
      return lo === hi ? fulfilled(new this.#memory.type(0) as E) : this.#openRange(mode, lo, hi);
    });
  }

  #openRange(mode: Mode, lo: number, hi: number): Future<E> {
    const memory = this.#memory;
    const from = (this.offset + lo) * memory.elementSize;
    const to = (this.offset + hi) * memory.elementSize;
    try {
      return viewsOf.get(this.#thread).open(memory, from, to, mode, runningScope) as Future<E>;
    } catch (error) {
      return refused(error);
    }
  }

  #getAbsent(index: number): Future<E[number]> {
    return this.#attempt((client) => getElement(client, this.#memory, this.#indexOf('get', index)));
  }

  #exchange(method: string, index: number, value: Value, expected: Value | undefined): Future<Value> {
    try {
      const client = this.connect();
      checkAtomic(method, this.#memory.type, value);
      if (method !== 'add') checkAtomic(method, this.#memory.type, expected);
      return exchangeElement(client, this.#memory, this.#indexOf(method, index), value, expected);
    } catch (error) {
      return refused(error);
    }
  }

  #scatter(batchFor: (extent: Extent) => Batch): Future<E> {
    return this.#attempt((client) => {
      const batch = batchFor({ type: this.#memory.type, offset: this.offset, length: this.length });
      return performBatch(client, this.#memory, batch) as Future<E>;
    });
  }

  #attempt<T>(start: (client: Client) => Future<T>): Future<T> {
    try {
      return start(this.connect());
    } catch (error) {
      return refused(error);
    }
  }

  #indexOf(method: string, index: number): number {
    if (!isIndex(index, this.length)) throw indexError(method, index, this.length);
    return this.offset + index;
  }

  #spanOf(method: string, lo: number, hi: number): Span {
    checkRange(method, lo, hi, this.length);
    const { shape, elementSize } = this.#memory;
    return { id: shape.id, from: (this.offset + lo) * elementSize, to: (this.offset + hi) * elementSize };
  }
}
