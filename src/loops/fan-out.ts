import { allOf } from '../base/all-of.ts';
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';

/**
 * One step of a binomial tree. The running task looks after the first of `targets`, and delegates ever smaller halves
 * of the others, each to a task that does the same. Gives a result for each target, in order.
 */
export function* fanOut<Target>(
  targets: readonly Target[],
  delegate: (targets: readonly Target[]) => Future<unknown>,
  serve: (target: Target) => Future<unknown>,
): Steps<unknown[]> {
  const branches: Future<unknown>[] = [];
  for (let end = targets.length; end > 1; end = Math.ceil(end / 2)) {
    branches.unshift(delegate(targets.slice(Math.ceil(end / 2), end)));
  }
  const [own, ...others] = yield* allOf([serve(targets[0]), ...branches]);
  return [own, ...others.flat()];
}
