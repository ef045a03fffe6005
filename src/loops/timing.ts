// A loop offers its work before it knows how long that is, since a long leaf never polls. For a short loop that is
// repeated, the offers would cost more than the loop, so its earlier runs are taken as a guide.
import { type Definition, Lifted } from '../coroutine/definition.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import type { Loop } from './loop.ts';

// All times are in milliseconds.
/** Less work than this is done before a thief could be of help. */
export const LEAST_WORTH_SPLITTING = 0.04;
/** A body is timed only while its loops start this soon after one another, and trusted after so many such starts. */
const LONGEST_GAP = 10;
const LEAST_STREAK = 8;

/** What one worker knows of one body. */
export class Timing {
  private perIteration: number | undefined = undefined;
  private streak = 0;
  private lastStart = Number.NEGATIVE_INFINITY;

  /** Gives the time to expect of each iteration of a loop that starts now: infinite, if there is no telling. */
  expect(now: number): number {
    this.streak = now - this.lastStart < LONGEST_GAP ? this.streak + 1 : 0;
    this.lastStart = now;
    return (this.streak >= LEAST_STREAK ? this.perIteration : undefined) ?? Number.POSITIVE_INFINITY;
  }

  /** One slow run counts at once, and quick ones only by degrees. */
  record(perIteration: number): void {
    this.perIteration = Math.max(perIteration, (this.perIteration ?? 0) / 2);
  }
}

export const timingsSlot = threadSlot<WeakMap<Definition, Timing>>();

export function timingOf(thread: Thread, { body }: Loop): Timing {
  const definition = body instanceof Lifted ? body.definition : body;
  const timings = timingsSlot.get(thread);
  let timing = timings.get(definition);
  if (timing === undefined) {
    timing = new Timing();
    timings.set(definition, timing);
  }
  return timing;
}
