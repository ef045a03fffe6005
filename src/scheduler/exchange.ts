import { randomBelow } from '../base/random.ts';
import { addressOf, FIRST_WORKER, nodeOf, serviceOf } from '../net/address.ts';
import type { Kind } from '../net/post.ts';
import type { Thread } from '../thread/thread.ts';
import { Board, Notice } from './board.ts';
import { Cells } from './cells.ts';
import { homeOf } from './ids.ts';
import { CELL_SETTLED, NOTICE, RUN_HERE, WATCH_INBOX } from './messages.ts';
import { exportParcel, isStolen, labelOf, ParcelFlag, storedAt } from './parcel.ts';

export const SLICE_MILLISECONDS = 20;

/** What every thread does to pass parcels and outcomes to the others. */
export class Exchange {
  readonly thread: Thread;
  readonly board: Board;
  readonly cells: Cells;
  private isWatchingInbox = false;

  constructor(thread: Thread) {
    this.thread = thread;
    this.board = new Board(thread.memory);
    this.cells = new Cells(thread.memory.heap, this.board);
  }

  isLocal(id: number): boolean {
    return homeOf(id) === this.thread.settings.node;
  }

  sendHome(kind: Kind<[number, number]>, id: number, cell: number, payload?: Uint8Array): void {
    this.thread.post.send(serviceOf(homeOf(id)), kind, [id, cell], payload);
  }

  /** Settles a cell of this node and tells its watchers. Gives the parcel that was parked there, or 0. */
  settle(id: number, cell: number, outcome: Uint8Array): number {
    const { parked, watchers } = this.cells.settle(id, cell, outcome);
    const { post, settings } = this.thread;
    for (const watcher of watchers) post.send(addressOf(settings.node, watcher), CELL_SETTLED, [id, cell]);
    return parked;
  }

  /** Hands a parcel to any worker of the given node. One that was stolen is spare work, and waits a slice for an idle one. */
  dispatch(node: number, parcel: number): void {
    const { memory, post, settings, index } = this.thread;
    if (node !== settings.node) {
      post.send(serviceOf(node), RUN_HERE, undefined, exportParcel(memory.heap, parcel));
      return;
    }
    const isSpare = isStolen(memory.heap, parcel);
    const isFirstUrgent = !isSpare && this.board.countUrgentParcel(1) === 0;
    memory.inbox.push(parcel);
    const isAnnounced = this.announceWork();
    // All may be deep in long tasks, for which a short root should not wait.
    if (isFirstUrgent && !isAnnounced) this.board.interrupt(this.anyWorker());
    if (!isFirstUrgent && !isSpare) return;
    // A worker's timers do not run while it computes.
    if (index >= FIRST_WORKER) post.send(serviceOf(node), WATCH_INBOX, undefined);
    else this.watchInbox();
  }

  /** A worker that was woken or stopped for a parcel may have turned to something else, and never stop again. */
  watchInbox(): void {
    if (this.isWatchingInbox) return;
    this.isWatchingInbox = true;
    this.thread.clock.after(SLICE_MILLISECONDS, () => {
      this.isWatchingInbox = false;
      if (this.board.urgentParcels === 0 && this.thread.memory.inbox.isEmpty()) return;
      this.board.endSlice(this.anyWorker());
      this.watchInbox();
    });
  }

  private anyWorker(): number {
    return randomBelow(this.thread.random, this.thread.memory.workers);
  }

  /** Gives the oldest parcel of the inbox, or 0. */
  takeFromInbox(): number {
    const { inbox, heap } = this.thread.memory;
    const parcel = inbox.shift();
    if (parcel !== 0 && !isStolen(heap, parcel)) this.board.countUrgentParcel(-1);
    return parcel;
  }

  /** The same for a busy worker, which takes no stolen parcel that is better left to another. */
  takeDueFromInbox(): number {
    const passedOver: [node: number, parcel: number][] = [];
    let parcel = this.takeFromInbox();
    for (; parcel !== 0; parcel = this.takeFromInbox()) {
      const node = this.betterInboxFor(parcel);
      if (node === undefined) break;
      passedOver.push([node, parcel]);
    }
    for (const [node, other] of passedOver) this.dispatch(node, other);
    return parcel;
  }

  /** Work that was placed near its data left it only for an idle worker, so it goes back if there is none after all. */
  private betterInboxFor(parcel: number): number | undefined {
    const { memory, clock, settings } = this.thread;
    if (!isStolen(memory.heap, parcel)) return undefined;
    if (clock.now() < storedAt(memory.heap, parcel) + SLICE_MILLISECONDS) return settings.node;
    const { flags, sender } = labelOf(memory.heap, parcel);
    return (flags & ParcelFlag.near) !== 0 && nodeOf(sender) !== settings.node ? nodeOf(sender) : undefined;
  }

  /** Call after adding to a deque or the inbox. Says whether a worker will come and look. */
  announceWork(): boolean {
    this.giveNotice(Notice.workOffered);
    return this.board.searchers > 0 || this.thread.memory.wakeOneWorker();
  }

  giveNotice(notice: Notice): void {
    const { settings, post } = this.thread;
    if (settings.nodes > 1 && this.board.takeNoticeRequest(notice)) post.send(serviceOf(settings.node), NOTICE, notice);
  }
}
