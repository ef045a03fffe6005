import type { Pacer } from '../pacer.ts';

/** For this long after traffic, a thread with a core to itself polls without a break. */
const SPIN_MS = 2;
/** Up to this long after traffic it naps between polls, as timers cannot wait for less than a millisecond. */
const NAP_MS = 32;
/** A pause is this fraction of the time since the last traffic, so polling adds at most that fraction to any wait. */
const PAUSE_FRACTION = 1 / 32;
const SHORTEST_PAUSE_MS = 0.01;
/** Where each poll takes the core from a task, the pause is the geometric mean of this and that time. Polls then cost about as much as they save. */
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
  private expectsTraffic = true;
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
    this.expectTraffic();
  }

  /** For a message that is under way. To poll for it with no break would take the core from the worker that sent it. */
  expectTraffic(): void {
    this.expectsTraffic = true;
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
      const { sawTraffic } = this;
      if (this.expectsTraffic) this.lastTraffic = now;
      this.sawTraffic = this.expectsTraffic = false;
      const quiet = now - this.lastTraffic;
      const least = this.pacer?.isComputing() ? Math.sqrt(BUSY_PAUSE_MS * (BUSY_PAUSE_MS + quiet)) : SHORTEST_PAUSE_MS;
      const pause = Math.min(LONGEST_PAUSE_MS, Math.max(least, quiet * PAUSE_FRACTION));
      if (quiet > NAP_MS) {
        this.timer = setTimeout(this.burst, pause);
        return;
      }
      if (!sawTraffic) this.rest(now, quiet, pause);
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
