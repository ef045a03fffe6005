import type { Pacer } from '../pacer.ts';

/** For this long after traffic, a thread with a core to itself polls without a break. */
const SPIN_MS = 2;
/** Up to this long after traffic it naps between polls, as timers cannot wait for less than a millisecond. */
const NAP_MS = 32;
/** A pause is this fraction of the time since the last traffic, so polling adds at most that fraction to any wait. */
const PAUSE_FRACTION = 1 / 32;
const SHORTEST_PAUSE_MS = 0.01;
/** Where each poll takes the core from a task. */
const BUSY_PAUSE_MS = 0.25;
const LONGEST_PAUSE_MS = 50;
/** A yield that takes this long went to another process. The core then counts as taken for a while. */
const SLOW_YIELD_MS = 0.5;
const CONTENDED_MS = 50;
/** The event loop gets a turn at least this often. */
const BURST_MS = 1;

/** MPI cannot wake a thread, so this calls `poll`: all the time after traffic, and ever more rarely without. */
export class Poller {
  private readonly poll: () => void;
  private readonly yieldCore: () => void;
  private pacer: Pacer | undefined = undefined;
  private sawTraffic = true;
  private lastTraffic = 0;
  private contendedUntil = 0;
  private timer: NodeJS.Timeout | undefined = undefined;
  private isStopped = false;
  private readonly napWord = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

  constructor(poll: () => void, yieldCore: () => void) {
    this.poll = poll;
    this.yieldCore = yieldCore;
    setImmediate(this.burst);
  }

  paceBy(pacer: Pacer): void {
    this.pacer = pacer;
  }

  noteTraffic(): void {
    this.sawTraffic = true;
    if (this.timer === undefined) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    setImmediate(this.burst);
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private readonly burst = (): void => {
    this.timer = undefined;
    const start = performance.now();
    while (!this.isStopped) {
      this.poll();
      this.pacer?.serveMail();
      const now = performance.now();
      if (this.sawTraffic) this.lastTraffic = now;
      this.sawTraffic = false;
      const quiet = now - this.lastTraffic;
      const pause = Math.min(
        LONGEST_PAUSE_MS,
        Math.max(this.pacer?.isComputing() ? BUSY_PAUSE_MS : SHORTEST_PAUSE_MS, quiet * PAUSE_FRACTION),
      );
      if (quiet > NAP_MS) {
        this.timer = setTimeout(this.burst, pause);
        return;
      }
      if (quiet > 0) this.rest(now, quiet, pause);
      // Without a pacer, whatever this thread is to send reaches it through the event loop.
      if (this.pacer === undefined || now - start > BURST_MS) {
        setImmediate(this.burst);
        return;
      }
    }
  };

  /** On a busy core a nap is the quicker: the kernel favours a thread that wakes over one that has yielded. */
  private rest(now: number, quiet: number, pause: number): void {
    if (quiet < SPIN_MS && now >= this.contendedUntil && (this.pacer?.hasSpareCore() ?? true)) {
      this.yieldCore();
      if (performance.now() - now > SLOW_YIELD_MS) this.contendedUntil = now + CONTENDED_MS;
    } else if (this.pacer === undefined) Atomics.wait(this.napWord, 0, 0, pause);
    else this.pacer.nap(pause);
  }
}
