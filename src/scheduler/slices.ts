import { isLoading } from '../modules/loading.ts';
import { FIRST_WORKER, serviceOf, threadOf } from '../net/address.ts';
import { type Exchange, SLICE_MILLISECONDS } from './exchange.ts';
import { TIME_SLICE } from './messages.ts';
import { isStolen } from './parcel.ts';
import type { Worker } from './worker.ts';

/** A turn outlasts the wait after which work that was placed near its data may be stolen, since a rotation restarts it. */
const SLICES_IN_A_TURN = 5;
/** Rotating takes time in proportion to the backlog, so a turn is a slice longer for so many fibers. */
const FIBERS_FOR_A_SLICE = 2000;

/** A worker's timers do not run while it computes, so the service thread keeps its time. */
export function timeSlices({ thread: { post, clock }, board }: Exchange): void {
  const timed = new Set<number>();
  post.on(TIME_SLICE, (_fields, from) => {
    const worker = threadOf(from) - FIRST_WORKER;
    if (timed.has(worker)) return;
    timed.add(worker);
    clock.after(SLICE_MILLISECONDS, () => {
      timed.delete(worker);
      board.endSlice(worker);
    });
  });
}

/** Sees to it that an endless task does not keep a worker from its other work. See README.md. */
export class Slices {
  private readonly worker: Worker;
  private isTimed = false;
  private slicesInTurn = 0;
  private newestLaneAtStart = 0;
  /** The choices until the lanes are rotated, or -1. */
  private choicesToRotation = -1;

  constructor(worker: Worker) {
    this.worker = worker;
  }

  get isOver(): boolean {
    return this.worker.exchange.board.isSliceOver(this.worker.index);
  }

  /** Call before user code runs, and when it has made work. A task that holds nothing up is never stopped. */
  limitIfOthersWait(): void {
    if (this.isTimed || !this.othersWait()) return;
    const { post, settings } = this.worker.thread;
    this.isTimed = true;
    post.send(serviceOf(settings.node), TIME_SLICE, undefined);
  }

  /** Call once `isOver`. */
  end(): void {
    const { worker } = this;
    worker.exchange.board.beginSlice(worker.index);
    this.isTimed = false;
    worker.paused.shift()?.resolve();
    this.takeOverdueParcels();
    if (this.isTurnOver() && this.choicesToRotation < 0) this.choicesToRotation = worker.readyCount;
    this.newestLaneAtStart = worker.lanes.newest;
  }

  /** Ask once for each choice of a fiber. The fibers that were ready when the turn ended go first. */
  isRotationDue(): boolean {
    if (this.choicesToRotation < 0) return false;
    if (this.worker.readyCount === 0) this.choicesToRotation = 0;
    return this.choicesToRotation-- === 0;
  }

  private othersWait(): boolean {
    const { readyCount, paused, pendingPromises, lanes } = this.worker;
    return readyCount + paused.length + pendingPromises > 0 || lanes.isMixed || isLoading();
  }

  /** Roots may be queued by the thousand, so it stops at the first parcel that was not stolen. */
  private takeOverdueParcels(): void {
    const { exchange, moves, thread } = this.worker;
    for (let parcel = exchange.takeDueFromInbox(); parcel !== 0; parcel = exchange.takeDueFromInbox()) {
      const wasStolen = isStolen(thread.memory.heap, parcel);
      this.worker.makeReady(moves.unwrap(parcel));
      if (!wasStolen) return;
    }
  }

  private isTurnOver(): boolean {
    const { lanes, backlog } = this.worker;
    this.slicesInTurn = lanes.isMixed ? this.slicesInTurn + 1 : 0;
    // A lane that has just been opened is likely to be short, so the turn may go on for as long again.
    const turns = lanes.current > this.newestLaneAtStart ? 2 : 1;
    if (this.slicesInTurn < turns * (SLICES_IN_A_TURN + Math.floor(backlog.size / FIBERS_FOR_A_SLICE))) return false;
    this.slicesInTurn = 0;
    return true;
  }
}
