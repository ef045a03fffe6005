// Errors on a worker that no task takes: a throw in a callback, or a rejection with no handler.
import { addressOf, MAIN } from '../net/address.ts';
import { encodeRefusal } from '../net/fields.ts';
import type { Thread } from '../thread/thread.ts';
import { rootOfCallback } from './fibers/async-context.ts';
import { STRAY_ERROR } from './messages.ts';

export function reportStray({ post }: Thread, rootId: number, error: unknown): void {
  post.send(addressOf(0, MAIN), STRAY_ERROR, rootId, encodeRefusal(error).slice());
}

/** Node raises both kinds in the async context in which they arose. The program's own handlers come first. */
export function catchStrays(thread: Thread, ofNoRoot: (error: unknown) => void): void {
  process.on('uncaughtException', (error) => {
    if (process.listenerCount('uncaughtException') > 1) return;
    const rootId = rootOfCallback();
    if (rootId === undefined) ofNoRoot(error);
    else reportStray(thread, rootId, error);
  });
}
