import { addressOf, serviceOf } from '../net/address.ts';
import type { Kind } from '../net/post.ts';
import type { Thread } from '../thread/thread.ts';
import { Board, Notice } from './board.ts';
import { Cells } from './cells.ts';
import { homeOf } from './ids.ts';
import { CELL_SETTLED, NOTICE, RUN_HERE } from './messages.ts';
import { exportParcel } from './parcel.ts';

/** What every thread does to pass parcels and outcomes to the others. */
export class Exchange {
  readonly thread: Thread;
  readonly board: Board;
  readonly cells: Cells;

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

  /** Hands a parcel to any worker of the given node. */
  dispatch(node: number, parcel: number): void {
    const { memory, post, settings, random } = this.thread;
    if (node !== settings.node) {
      post.send(serviceOf(node), RUN_HERE, undefined, exportParcel(memory.heap, parcel));
      return;
    }
    const wasEmpty = memory.inbox.isEmpty();
    memory.inbox.push(parcel);
    if (this.announceWork() || !wasEmpty) return;
    // All may be deep in long tasks. One of them is stopped, so that a short root does not wait for a long one.
    this.board.interrupt(Math.floor(random() * memory.workers));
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
