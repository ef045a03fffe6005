import { FULFILLED, PENDING, REJECTED } from '../../base/future.ts';
import { retain } from '../../frozen/deposits.ts';
import { tethersSlot } from '../../frozen/tethers.ts';
import { addressOf, MAIN, serviceOf } from '../../net/address.ts';
import type { Kind } from '../../net/post.ts';
import { receive } from '../../thread/receive.ts';
import type { Scope } from '../../thread/scope.ts';
import { type Thread, threadSlot } from '../../thread/thread.ts';
import { decode, encode, encodeList, needsOf } from '../../values/codec.ts';
import { type Fiber, handleTo, type Legacy, Place, Trait } from '../fibers/fiber.ts';
import { MAX_VALUE_BYTES } from '../limits.ts';
import {
  CELL_SETTLED,
  FREE_CELL,
  HOLD_CELL,
  LET_CELL_GO,
  OUTCOME,
  ROOT_ENDED,
  ROOT_RETURNED,
  SETTLE_CELL,
  WATCH_BORROWED,
  WATCH_CELL,
} from '../messages.ts';
import { settleCell } from './cell-service.ts';
import type { Cells } from './cells.ts';
import { homeOf, idMaker, serialOf } from './ids.ts';
import { Residents } from './residents.ts';
import { NOT_SIMPLE, packReturn, simpleTypeOf } from './simple-results.ts';

type PackedLegacy = [detached: unknown[], handled: number[]];
type Outcome = [failed: boolean, value: unknown, legacy?: PackedLegacy];

export const outcomesSlot = threadSlot<Outcomes>();

/** Carries the outcomes of fibers to their handles on other threads, through cells. For workers and the main thread. */
export class Outcomes {
  readonly residents = new Residents();
  /** The fiber that is being encoded. The handles of its own children go with it, and are not shared by that. */
  encoding: Fiber | undefined = undefined;
  /** While the main thread encodes a root: the handles of other roots that are among its arguments. */
  lent: Fiber[] | undefined = undefined;
  /** How many fibers were found to have gone on elsewhere. */
  departures = 0;
  /** Makes ordinary children of those that the running task has dealt out. */
  gatherCards = (): void => {};
  private readonly thread: Thread;
  private readonly cells: Cells;
  private readonly watched = new Map<number, Fiber[]>();
  private readonly borrowed: Fiber[] = [];
  readonly nextId: () => number;

  constructor(thread: Thread, cells: Cells) {
    this.thread = thread;
    this.cells = cells;
    const { post } = thread;
    this.nextId = idMaker(post.address);
    post.on(CELL_SETTLED, ([id, cell]) => this.tellWatchers(id, this.cells.read(id, cell)));
    post.on(WATCH_BORROWED, () => {
      for (const handle of this.borrowed.splice(0)) handle.subscribe(() => this.hold(handle, -1));
    });
    post.on(OUTCOME, (id, _from, bytes) => this.tellWatchers(id, bytes.length > 0 ? bytes : undefined));
  }

  /** Whether the cell of the fiber with this id is on this node. */
  isLocal(id: number): boolean {
    return homeOf(id) === this.thread.settings.node;
  }

  /** The fiber has gone on elsewhere. */
  depart(fiber: Fiber): void {
    this.departures++;
    this.residents.remove(fiber);
    fiber.leave();
  }

  /** For a cell of this node. Gives the parcel that was parked there, or 0. */
  settle(id: number, cell: number, outcome: Uint8Array): number {
    return settleCell(this.thread, this.cells, id, cell, outcome);
  }

  /** Gives a fiber an id, and while it is pending a cell, if it has none. */
  identify(fiber: Fiber): void {
    if (fiber.place === Place.dealt) this.gatherCards();
    if (fiber.id !== 0) return;
    const id = this.nextId();
    const extras = fiber.ensureExtras();
    if (fiber.state === PENDING) extras.cell = this.cells.create(id);
    extras.id = id;
    if (fiber.top !== undefined) this.residents.add(fiber);
  }

  /** A root tells the main thread by message, and gets a cell only if that passes its handle on. */
  ensureCell(handle: Fiber): void {
    if (handle.state === PENDING && handle.cell === 0) handle.ensureExtras().cell = this.cells.create(handle.id);
  }

  /** Gives the parcel of the fiber's owner if that was parked on it, or 0. */
  publish(fiber: Fiber, name: string | undefined, failed: boolean, value: unknown): number {
    const legacy = this.packLegacy(fiber.extras?.legacy);
    const type = failed || legacy !== undefined || fiber.cell !== 0 ? NOT_SIMPLE : simpleTypeOf(value);
    if (type !== NOT_SIMPLE) {
      this.thread.post.send(addressOf(0, MAIN), ROOT_RETURNED, undefined, packReturn(serialOf(fiber.id), type, value));
      return 0;
    }
    try {
      const outcome: Outcome = legacy === undefined ? [failed, value] : [failed, value, legacy];
      return this.deliver(fiber, encodeOutcome(outcome), failed);
    } catch (cause) {
      const outcome: Outcome = [true, cannotCross(name, failed, value, cause), legacy];
      return this.deliver(fiber, encode(outcome, 'result'), true);
    }
  }

  watch(handle: Fiber): void {
    const { id, cell } = handle;
    if (cell === 0) return;
    const others = this.watched.get(id);
    if (others !== undefined) {
      others.push(handle);
      return;
    }
    this.watched.set(id, [handle]);
    if (!this.isLocal(id)) this.sendHome(WATCH_CELL, id, cell);
    else if (!this.cells.watch(id, cell, this.thread.index)) this.tellWatchers(id, this.cells.read(id, cell));
  }

  /** For the owner of a child that is away: takes its outcome if that is at hand. */
  glanceAt(child: Fiber): void {
    const { id, cell } = child;
    const { cells } = this;
    if (this.isLocal(id) && cells.looksSettled(cell)) this.accept(child, cells.read(id, cell));
  }

  hold({ id, cell }: Pick<Fiber, 'id' | 'cell'>, by: number): void {
    if (this.isLocal(id)) this.cells.hold(id, cell, by);
    else this.thread.post.send(serviceOf(homeOf(id)), HOLD_CELL, [id, cell, by]);
  }

  /** Holds the cell for as long as this handle, or a copy that is made of it from now on, can be reached. */
  tether(handle: Fiber): void {
    const { id, cell, tether } = handle.ensureExtras();
    if (tether !== undefined) return;
    this.hold(handle, 1);
    handle.ensureExtras().tether = tethersSlot.get(this.thread).create([homeOf(id), LET_CELL_GO.id, id, cell]);
  }

  /**
   * For a root's handle that has just been decoded. It may be stored beyond the root that it came with, so it gets the
   * outcome whether or not it is awaited. That waits for the mail, since the codec is in use.
   */
  borrow(handle: Fiber): void {
    const { post } = this.thread;
    this.hold(handle, 1);
    if (this.borrowed.push(handle) === 1) post.send(post.address, WATCH_BORROWED, undefined);
  }

  free(id: number, cell: number): void {
    if (this.isLocal(id)) this.cells.free(id, cell);
    else this.sendHome(FREE_CELL, id, cell);
  }

  rejectWatched(error: unknown): void {
    const handles = [...this.watched.values()].flat();
    this.watched.clear();
    for (const handle of handles) handle.reject(error);
  }

  private sendHome(kind: Kind<[number, number]>, id: number, cell: number): void {
    this.thread.post.send(serviceOf(homeOf(id)), kind, [id, cell]);
  }

  private deliver(fiber: Fiber, bytes: Uint8Array, failed: boolean): number {
    const { id, cell } = fiber;
    retain(this.thread, bytes);
    if (cell === 0) this.thread.post.send(addressOf(0, MAIN), ROOT_ENDED, serialOf(id), bytes);
    else if (this.isLocal(id)) return this.settle(id, cell, bytes);
    else this.thread.post.send(serviceOf(homeOf(id)), SETTLE_CELL, [id, cell, failed], bytes);
    return 0;
  }

  /** A pending handle in a result would need a tether, so these go as bare references. */
  private packLegacy(legacy: Legacy | undefined): PackedLegacy | undefined {
    if (legacy === undefined) return undefined;
    // The loop also meets what it adds.
    for (const { state, extras } of legacy.detached) {
      if (state === PENDING || extras?.legacy === undefined) continue;
      for (const task of extras.legacy.detached.splice(0)) legacy.detached.push(task);
    }
    const detached = legacy.detached.map((task) => {
      if (task.state !== PENDING) return task;
      this.identify(task);
      task.mark(Trait.shared);
      return [task.id, task.cell];
    });
    return [detached, legacy.handled];
  }

  private tellWatchers(id: number, outcome: Uint8Array | undefined): void {
    const handles = this.watched.get(id) ?? [];
    this.watched.delete(id);
    for (const handle of handles) this.accept(handle, outcome);
  }

  accept(handle: Fiber, bytes: Uint8Array | undefined): void {
    if (handle.state !== PENDING) return;
    if (bytes === undefined) {
      handle.reject(new Error('This handle was joined after the task that spawned it had ended and let it go.'));
      return;
    }
    const decoded = receive(this.thread, bytes, noScope);
    decoded.subscribe(() => {
      if (handle.state !== PENDING) return;
      const [failed, value, legacy] = decoded.state === FULFILLED ? (decoded.value as Outcome) : [true, decoded.value];
      if (legacy !== undefined) handle.ensureExtras().legacy = unpackLegacy(legacy);
      handle.settle(failed ? REJECTED : FULFILLED, value);
    });
  }
}

/** The value of an outcome that is no failure, leaves no tasks behind, and needs nothing to be decoded. */
export function plainResultIn(bytes: Uint8Array): { value: unknown } | undefined {
  if (needsOf(bytes).length > 0) return undefined;
  try {
    const [failed, value, legacy] = decode(bytes) as Outcome;
    return failed || legacy !== undefined ? undefined : { value };
  } catch {
    return undefined;
  }
}

function unpackLegacy([detached, handled]: PackedLegacy): Legacy {
  return {
    detached: detached.map((task) => (Array.isArray(task) ? handleTo(task[0], task[1]) : (task as Fiber))),
    handled,
  };
}

function encodeOutcome(outcome: Outcome): Uint8Array {
  try {
    return encodeList(outcome, 'result', MAX_VALUE_BYTES);
  } catch (error) {
    // This throws the same, with a path that starts at the value.
    encode(outcome[1], 'result', MAX_VALUE_BYTES);
    throw error;
  }
}

function cannotCross(name: string | undefined, failed: boolean, value: unknown, cause: unknown): Error {
  const thrown = value instanceof Error ? `error (${value.message})` : 'thrown value';
  const reason = cause instanceof Error ? cause.message : String(cause);
  const message = `The ${failed ? thrown : 'result'} of task ${name ?? '(unnamed)'} cannot cross workers: ${reason}`;
  return cause instanceof RangeError ? new RangeError(message) : new TypeError(message);
}

function noScope(): Scope {
  throw new TypeError('A result cannot hold a view.');
}
