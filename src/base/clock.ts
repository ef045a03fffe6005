/** Time, as protocol code sees it. A simulation supplies its own. */
export interface Clock {
  /** Milliseconds, with a fraction. The threads of one node agree on it. */
  now(): number;
  /** Calls back on this thread after at least `delay` milliseconds. Gives a function that stops the timer. */
  after(delay: number, callback: () => void): () => void;
}

// The global is a getter, which takes longer than the reading.
const { performance } = globalThis;
const origin = Number(process.hrtime.bigint()) / 1e6 - performance.now();

/** Its timers never keep a process alive. */
export const systemClock: Clock = {
  now: () => origin + performance.now(),
  after(delay, callback) {
    const timer = setTimeout(callback, delay).unref();
    return () => clearTimeout(timer);
  },
};
