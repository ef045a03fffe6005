import { setImmediate } from 'node:timers';
import type { Thread } from '../thread/thread.ts';

/** After mail, more often follows sooner than a sleeping thread could be woken for it. */
const WATCH_MS = 0.1;

/** Serves a thread's mailbox from the event loop, which it never blocks nor keeps alive. Gives a way to stop. */
export function startMailLoop(thread: Thread): () => void {
  const { post, clock } = thread;
  const doorbell = thread.memory.doorbell(thread.index);
  let stopped = false;
  let lastMail = Number.NEGATIVE_INFINITY;

  const turn = (): void => {
    if (stopped) return;
    try {
      if (post.drain()) lastMail = clock.now();
    } catch (error) {
      thread.fail(error);
    }
    if (clock.now() - lastMail < WATCH_MS) setImmediate(turn);
    else sleep();
  };
  const sleep = (): void => {
    doorbell.prepare();
    if (stopped || post.hasMail()) {
      doorbell.cancel();
      setImmediate(turn);
    } else doorbell.waitAsync(Number.POSITIVE_INFINITY).then(turn);
  };

  sleep();
  return () => {
    stopped = true;
    doorbell.ring();
  };
}
