import { serviceOf } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import { type Board, Notice } from '../board.ts';
import { NOTICE } from '../messages.ts';

/** Call after making work visible to the node. Says whether a worker will come and look. */
export function announceWork(thread: Thread, board: Board): boolean {
  giveNotice(thread, board, Notice.workOffered);
  return board.tellSearchers() || thread.memory.wakeOneWorker();
}

/** Tells the service thread, if it has asked. */
export function giveNotice({ settings, post }: Thread, board: Board, notice: Notice): void {
  if (settings.nodes > 1 && board.takeNoticeRequest(notice)) post.send(serviceOf(settings.node), NOTICE, notice);
}
