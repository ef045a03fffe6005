import { Future, PENDING } from './future.ts';
import type { Steps } from './op.ts';

/** Runs protocol code written as a generator that waits with `yield* future`. It goes on inside the call that settles. */
export function drive<T>(steps: Steps<T>): Future<T> {
  const outcome = new Future<T>();
  const advance = (): void => {
    let step: IteratorResult<unknown, T>;
    try {
      do step = steps.next();
      while (!step.done && (step.value as Future<unknown>).state !== PENDING);
    } catch (error) {
      outcome.reject(error);
      return;
    }
    if (step.done) outcome.resolve(step.value);
    else (step.value as Future<unknown>).subscribe(advance);
  };
  advance();
  return outcome;
}
