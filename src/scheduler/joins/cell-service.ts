import { type Address, addressOf, threadOf } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import { CELL_SETTLED, FREE_CELL, HOLD_CELL, OUTCOME, SETTLE_CELL, WATCH_CELL } from '../messages.ts';
import type { Inbox } from '../stealing/inbox.ts';
import type { Cells } from './cells.ts';
import { makerOf } from './ids.ts';

/** Settles a cell of this node and tells its watchers. Gives the parcel that was parked there, or 0. */
export function settleCell(
  { post, settings }: Thread,
  cells: Cells,
  id: number,
  cell: number,
  outcome: Uint8Array,
): number {
  const { parked, watchers } = cells.settle(id, cell, outcome);
  for (const watcher of watchers) post.send(addressOf(settings.node, watcher), CELL_SETTLED, [id, cell]);
  return parked;
}

/** For the service thread and the workers, any of which may read the message. */
export function takeOutcomes(thread: Thread, cells: Cells, inbox: Inbox): void {
  thread.post.on(SETTLE_CELL, ([id, cell, failed], _from, outcome) => {
    const parked = settleCell(thread, cells, id, cell, outcome);
    if (parked !== 0) inbox.dispatch(thread.settings.node, parked);
    // The sender of an errand does not watch its cell before it is stopped.
    if (failed) thread.memory.tripPoll(threadOf(makerOf(id)));
  });
}

/** Lets other nodes use this node's cells. It runs on the service thread. */
export function serveCells(thread: Thread, cells: Cells): void {
  const { post } = thread;
  const watchers = new Map<number, Address[]>();

  const answer = (id: number, cell: number): void => {
    const outcome = cells.read(id, cell);
    for (const watcher of watchers.get(id) ?? []) post.send(watcher, OUTCOME, id, outcome);
    watchers.delete(id);
  };

  post.on(WATCH_CELL, ([id, cell], from) => {
    const others = watchers.get(id);
    if (others !== undefined) {
      others.push(from);
      return;
    }
    watchers.set(id, [from]);
    if (!cells.watch(id, cell, thread.index)) answer(id, cell);
  });
  post.on(CELL_SETTLED, ([id, cell]) => answer(id, cell));
  post.on(HOLD_CELL, ([id, cell, by]) => cells.hold(id, cell, by));
  post.on(FREE_CELL, ([id, cell]) => cells.free(id, cell));
}
