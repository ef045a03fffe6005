import { setImmediate } from 'node:timers';
import type { Thread } from '../thread/thread.ts';

/** After mail, more often follows sooner than a sleeping thread could be woken for it. */
const WATCH_MS = 0.1;
const MOST_SKIPPED_WATCHES = 32;

/** Says whether to keep looking for mail. Where that is in vain, or takes the sender's core, it is seldom tried. */
class Watch {
  private until: number | undefined = undefined;
  private toSkip = 0;
  private backOff = 0;

  goesOn(hadMail: boolean, now: number): boolean {
    if (this.until !== undefined && now >= this.until && !hadMail) {
      this.backOff = Math.min(MOST_SKIPPED_WATCHES, 2 * this.backOff + 1);
      this.toSkip = this.backOff;
      this.until = undefined;
    } else if (hadMail) {
      if (this.until !== undefined && now < this.until) this.backOff = 0;
      if (this.toSkip > 0) this.toSkip--;
      else this.until = now + WATCH_MS;
    }
    return this.until !== undefined;
  }
}

/** Serves a thread's mailbox from the event loop, which it never blocks nor keeps alive. Gives a way to stop. */
export function startMailLoop(thread: Thread): () => void {
  const { post, clock } = thread;
  const doorbell = thread.memory.doorbell(thread.index);
  const watch = new Watch();
  let stopped = false;

  const turn = (): void => {
    if (stopped) return;
    let hadMail = false;
    try {
      hadMail = post.drain();
    } catch (error) {
      thread.fail(error);
    }
    if (watch.goesOn(hadMail, clock.now())) setImmediate(turn);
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
