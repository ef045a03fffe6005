import { randomBelow } from '../../base/random.ts';
import { FIRST_WORKER, nodeOf, serviceOf } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { announceWork } from '../idle/wake.ts';
import { RUN_HERE, WATCH_INBOX } from '../messages.ts';
import { SLICE_MILLISECONDS } from '../turns/turn-policy.ts';
import { discardParcel, exportParcel, isStolen, labelOf, ParcelFlag, storedAt } from './parcel.ts';

/** The parcels that are meant for any worker of a node, oldest first. Any thread may use it. */
export class Inbox {
  private readonly thread: Thread;
  private readonly board: Board;
  private isWatching = false;
  /** The worker that was woken for the next parcel. */
  private called: number | undefined = undefined;

  constructor(thread: Thread, board: Board) {
    this.thread = thread;
    this.board = board;
  }

  get isEmpty(): boolean {
    return this.thread.memory.inbox.isEmpty();
  }

  /** On a single node, before a parcel is written. A worker takes longer to wake than that does. */
  callAhead(): void {
    if (!this.board.hasSearchers) this.called ??= this.thread.memory.wakeLowestWorker();
  }

  /** Hands a parcel to any worker of the given node. One that was stolen is spare work, and waits a slice for an idle one. */
  dispatch(node: number, parcel: number): void {
    const { memory, post, settings } = this.thread;
    if (node !== settings.node) {
      post.send(serviceOf(node), RUN_HERE, undefined, exportParcel(memory.heap, parcel));
      return;
    }
    const isSpare = isStolen(memory.heap, parcel);
    const isFirstUrgent = !isSpare && this.board.countUrgentParcel(1) === 0;
    memory.inbox.push(parcel);
    if (!this.announce() && (isFirstUrgent || isSpare)) this.alertBusyWorkers();
  }

  /** For a worker that has stopped being idle, and so may have been counted on for what is left. */
  passOn(): void {
    if (!this.isEmpty && !announceWork(this.thread, this.board)) this.alertBusyWorkers();
  }

  /** Ends the slice of some worker, again and again, for as long as anything is left. */
  watch(): void {
    if (this.isWatching) return;
    this.isWatching = true;
    this.thread.clock.after(SLICE_MILLISECONDS, () => {
      this.isWatching = false;
      if (this.board.urgentParcels === 0 && this.isEmpty) return;
      this.board.endSlice(this.anyWorker());
      this.watch();
    });
  }

  /** Gives the oldest parcel, or 0. */
  take(): number {
    const { inbox, heap } = this.thread.memory;
    const parcel = inbox.shift();
    if (parcel !== 0 && !isStolen(heap, parcel)) this.board.countUrgentParcel(-1);
    return parcel;
  }

  /** Takes back a root that no worker has had. Once one has, the pointer may be any other parcel's. */
  withdraw(parcel: number, id: number): boolean {
    const { inbox, heap } = this.thread.memory;
    const isAsLaunched = (): boolean =>
      labelOf(heap, parcel).id === id && labelOf(heap, parcel).sender === this.thread.post.address;
    if (!inbox.remove(parcel, isAsLaunched)) return false;
    if (!isStolen(heap, parcel)) this.board.countUrgentParcel(-1);
    discardParcel(this.thread, parcel);
    return true;
  }

  /** As `take`, for a busy worker, which takes no stolen parcel that is better left to another. */
  takeDue(): number {
    const passedOver: [node: number, parcel: number][] = [];
    let parcel = this.take();
    for (; parcel !== 0; parcel = this.take()) {
      const node = this.betterNodeFor(parcel);
      if (node === undefined) break;
      passedOver.push([node, parcel]);
    }
    for (const [node, other] of passedOver) this.dispatch(node, other);
    return parcel;
  }

  private alertBusyWorkers(): void {
    const { post, settings, index } = this.thread;
    // All may be deep in long tasks, for which a short root should not wait.
    if (this.board.urgentParcels > 0) this.interruptTwo();
    // A worker's timers do not run while it computes.
    if (index >= FIRST_WORKER) post.send(serviceOf(settings.node), WATCH_INBOX, undefined);
    else this.watch();
  }

  /** Either may be in a long leaf, or have lost its core. */
  private interruptTwo(): void {
    const first = this.anyWorker();
    this.board.interrupt(first);
    this.board.interrupt((first + 1) % this.thread.memory.workers);
  }

  /** Says whether a worker will come and look. One that has become busy since it was called may not have seen the parcel. */
  private announce(): boolean {
    const { thread, board, called } = this;
    this.called = undefined;
    if (called === undefined || !board.isIdle(called)) return announceWork(thread, board);
    board.tellSearchers();
    thread.memory.doorbell(FIRST_WORKER + called).ring();
    return true;
  }

  private anyWorker(): number {
    return randomBelow(this.thread.random, this.thread.memory.workers);
  }

  /** Work that was placed near its data left it only for an idle worker, so it goes back if there is none after all. */
  private betterNodeFor(parcel: number): number | undefined {
    const { memory, clock, settings } = this.thread;
    if (!isStolen(memory.heap, parcel)) return undefined;
    if (clock.now() < storedAt(memory.heap, parcel) + SLICE_MILLISECONDS) return settings.node;
    const { flags, sender } = labelOf(memory.heap, parcel);
    return (flags & ParcelFlag.near) !== 0 && nodeOf(sender) !== settings.node ? nodeOf(sender) : undefined;
  }
}
