import { FULFILLED, type Future, rejected } from '../base/future.ts';
import { type Address, serviceOf } from '../net/address.ts';
import type { Kind } from '../net/post.ts';
import type { Pointer } from '../shared/heap.ts';
import { currentThreadIfAny, type Thread, threadSlot } from '../thread/thread.ts';
import { Access, type ArrayMemory } from './array-memory.ts';
import { Catalog } from './catalog.ts';
import { DirtyArrays } from './dirty-arrays.ts';
import { mapped, Waiting } from './futures.ts';
import { PageTable } from './page-table.ts';
import { Pins, Use } from './pins.ts';
import { Series } from './series.ts';

export const clients = threadSlot<Client>();

/** The access that a use needs. */
function accessFor(use: number): number {
  if (use & Use.atomic) return Access.atomic;
  return use & Use.writing ? Access.write : Access.read;
}

/** One thread's end of the shared memory: what it can do by itself, and its line to the node's service thread. */
export class Client {
  readonly thread: Thread;
  /** With one node every array is all there, so nothing is pinned, marked or asked for. */
  readonly isAlone: boolean;
  readonly service: Address;
  readonly catalog: Catalog;
  readonly pins: Pins;
  readonly dirtyArrays: DirtyArrays;
  readonly series = new Series();
  /** For a worker among several nodes. Gives something after which a range may well be here, if it can fetch it itself. */
  fetchDirectly = (_memory: ArrayMemory, _from: number, _to: number): Future<void> | undefined => undefined;
  /** The same for a `write` view. Gives the slot that pins it, or 0. */
  overwriteDirectly = (_memory: ArrayMemory, _from: number, _to: number): Pointer => 0;
  private readonly tables = new WeakMap<ArrayMemory, PageTable>();
  /** Names new arrays. A tool may put something here that gives the place of the `alloc` call. */
  allocationSite: (() => string) | undefined = undefined;

  constructor(thread: Thread) {
    this.thread = thread;
    this.isAlone = thread.settings.nodes === 1;
    this.service = serviceOf(thread.settings.node);
    this.catalog = new Catalog(thread);
    this.pins = new Pins(thread.memory, thread.index);
    this.dirtyArrays = new DirtyArrays(thread.memory);
  }

  tableOf(memory: ArrayMemory): PageTable {
    let table = this.tables.get(memory);
    if (table === undefined) {
      table = new PageTable(memory, this.thread.settings.node);
      this.tables.set(memory, table);
    }
    return table;
  }

  /** Pins the range and gives the slot, if its blocks allow that use. Otherwise gives 0. */
  enter(memory: ArrayMemory, from: number, to: number, use: number): Pointer {
    const slot = this.pins.reserve(memory.shape.id, from, to);
    this.pins.pin(slot, use);
    if (memory.allows(from, to, accessFor(use))) return slot;
    this.leave(slot);
    return 0;
  }

  /** Call it after writing, and before the pin goes. */
  markDirty(memory: ArrayMemory, from: number, to: number): void {
    memory.markDirty(from, to);
    this.dirtyArrays.add(memory);
  }

  leave(slot: Pointer): void {
    this.pins.unpin(slot);
    this.pins.vacate(slot);
  }

  /** An op of the running task that the service thread carries out. */
  ask<Fields, Answer>(kind: Kind<Fields, Answer>, fields: Fields, waitsFor: () => string): Future<Answer> {
    const reply = this.thread.post.request(this.service, kind, fields);
    return tracked(mapped(reply, ({ answer }) => answer, new Waiting<Answer>(waitsFor)));
  }
}

/** Makes sure that the running task neither ends before the op nor loses its error. */
export function tracked<T>(op: Future<T>): Future<T> {
  if (op.state !== FULFILLED) currentThreadIfAny()?.scope().track(op);
  return op;
}

export function refused(error: unknown): Future<never> {
  return tracked(rejected(error));
}
