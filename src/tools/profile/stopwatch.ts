import { openSync, readSync } from 'node:fs';
import { GCProfiler } from 'node:v8';
import { attempt } from '../../modules/attempt.ts';

/** Pauses are looked for only in a longer lap, since looking takes some microseconds. */
const LEAST_PAUSE_MS = 0.03;

/** Linux alone has it. Its second field is the nanoseconds that this thread has waited for a core. */
const schedulerFile = attempt(() => openSync('/proc/thread-self/schedstat', 'r'));
const text = Buffer.alloc(128);

function timeWithoutCore(): number {
  if (schedulerFile === undefined) return 0;
  const length = readSync(schedulerFile, text, 0, text.length, 0);
  return Number(text.toString('latin1', 0, length).split(' ')[1]) / 1e6;
}

/** Wall time without the pauses for garbage, which is mostly the tool's, and for other processes. One would pass for the span. */
export class Stopwatch {
  private readonly collections = new GCProfiler();
  private waited = timeWithoutCore();
  private last: number;

  constructor() {
    this.collections.start();
    this.last = performance.now();
  }

  /** The milliseconds since the last lap. */
  lap(): number {
    const now = performance.now();
    const elapsed = now - this.last;
    if (elapsed >= LEAST_PAUSE_MS) return this.longLap();
    this.last = now;
    return elapsed;
  }

  private longLap(): number {
    const { last, waited } = this;
    this.readBothClocks();
    const elapsed = this.last - last - (this.waited - waited);
    const { statistics } = this.collections.stop();
    this.collections.start();
    this.readBothClocks();
    return elapsed - statistics.reduce((sum, { cost }) => sum + cost / 1000, 0);
  }

  /** The thread may lose its core between the two. */
  private readBothClocks(): void {
    do {
      this.waited = timeWithoutCore();
      this.last = performance.now();
    } while (this.waited !== timeWithoutCore());
  }
}
