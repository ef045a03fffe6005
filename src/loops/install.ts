import { FIRST_WORKER, SERVICE } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
// A worker must know the loops' own tasks even if no module of the program uses them.
import './api.ts';
import '../data/real.ts';
import { callRowsSlot } from '../coroutine/support/postponed.ts';
import { errandTaskSlot, teamHostSlot } from '../thread/teams.ts';
import { CALL_ROWS } from './call-rows.ts';
import { Collectors, collectorsSlot } from './collectors.ts';
import { Copies, copiesSlot, serveEncodings } from './copies.ts';
import { ordersSlot, SHARE } from './near/errands.ts';
import { Orders } from './near/order.ts';
import { TeamHelper } from './team/helper.ts';
import { Leader, leaderSlot } from './team/leader.ts';

export function installLoops(thread: Thread): void {
  errandTaskSlot.set(thread, SHARE);
  if (thread.index === SERVICE) serveEncodings(thread);
  else collectorsSlot.set(thread, new Collectors(thread));
  if (thread.index < FIRST_WORKER) return;
  callRowsSlot.set(thread, CALL_ROWS);
  copiesSlot.set(thread, new Copies(thread));
  if (thread.settings.nodes > 1) {
    ordersSlot.set(thread, new Orders(thread));
    return;
  }
  const host = teamHostSlot.get(thread);
  if (thread.settings.workers > 1) host.helpers.push(new TeamHelper(thread, host));
  leaderSlot.set(thread, new Leader(thread, host));
}
