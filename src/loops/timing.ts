// A loop offers its work before it knows how long that is, since a long leaf never polls. For a short loop that is
// repeated, the offers would cost more than the loop, so its earlier runs are taken as a guide.
import type { Future } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';

// All times are in milliseconds.
/** Less work than this is done before a thief could be of help. */
export const LEAST_WORTH_SPLITTING = 0.04;
/** A body is timed only while its loops start this soon after one another, and trusted after so many such starts. */
const LONGEST_GAP = 10;
const LEAST_STREAK = 8;

/** What one worker knows of one body. */
export class Timing {
  /** Loops under way. If one starts within another, the body may be recursive, with loops of all sizes. */
  private running = 0;
  private perIteration: number | undefined = undefined;
  private streak = 0;
  private lastStart = Number.NEGATIVE_INFINITY;

  /** Whether the loop that started last is the latest of many short ones. */
  get isRepeated(): boolean {
    return this.streak >= LEAST_STREAK;
  }

  /** Gives the time to expect of each iteration of a loop that starts now: infinite, if there is no telling. */
  expect(now: number): number {
    const repeats = now - this.lastStart < LONGEST_GAP && this.running === 0;
    this.streak = repeats ? this.streak + 1 : 0;
    this.lastStart = now;
    return (this.isRepeated ? this.perIteration : undefined) ?? Number.POSITIVE_INFINITY;
  }

  follow(loop: Future<unknown>): void {
    this.running++;
    loop.subscribe(() => this.running--);
  }

  /** One slow run counts at once, and quick ones only by degrees. */
  record(perIteration: number): void {
    this.perIteration = Math.max(perIteration, (this.perIteration ?? 0) / 2);
  }
}

export const timingsSlot = threadSlot<WeakMap<Definition, Timing>>();

export function timingOf(thread: Thread, definition: Definition): Timing {
  const timings = timingsSlot.get(thread);
  let timing = timings.get(definition);
  if (timing === undefined) {
    timing = new Timing();
    timings.set(definition, timing);
  }
  return timing;
}
