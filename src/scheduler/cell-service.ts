import type { Address } from '../net/address.ts';
import type { Exchange } from './exchange.ts';
import { CELL_SETTLED, FREE_CELL, KEEP_CELL, OUTCOME, RUN_HERE, SETTLE_CELL, WATCH_CELL } from './messages.ts';
import { importParcel } from './parcel.ts';

/** Lets other nodes use this node's cells and inbox. It runs on the service thread. */
export function serveCells(exchange: Exchange): void {
  const { thread, cells } = exchange;
  const { post, settings } = thread;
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
  post.on(SETTLE_CELL, ([id, cell], _from, outcome) => {
    const parked = exchange.settle(id, cell, outcome);
    if (parked !== 0) exchange.dispatch(settings.node, parked);
  });
  post.on(KEEP_CELL, ([id, cell]) => cells.keep(id, cell));
  post.on(FREE_CELL, ([id, cell]) => cells.free(id, cell));
  post.on(RUN_HERE, (_fields, _from, bytes) => exchange.dispatch(settings.node, importParcel(thread, bytes)));
}
