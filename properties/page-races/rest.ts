import { Future } from '../../src/base/future.ts';
import { randomBelow } from '../../src/base/random.ts';

const LONGEST_RESTS = [0.01, 0.3, 3];

/** A wait of random length, from far shorter than a message takes to far longer. */
export function restOf(thread, random): Future<unknown> {
  const rested = new Future();
  const milliseconds = random() * LONGEST_RESTS[randomBelow(random, LONGEST_RESTS.length)];
  thread.clock.after(milliseconds, () => rested.resolve(undefined));
  return rested;
}
