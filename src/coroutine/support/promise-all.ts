import { allOf } from '../../base/all-of.ts';
import { Future } from '../../base/future.ts';
import { isThenable } from '../unwinding.ts';

/** What `await Promise.all(items)` waits for. Handles and ops need no promises, which are slow and would tie the task. */
export function promiseAll(items: Iterable<unknown>): unknown {
  if (!Array.isArray(items)) return Promise.all(items);
  const list: unknown[] = [...items];
  if (!list.every((item) => item instanceof Future || !isThenable(item))) return Promise.all(list);
  // As with promises, an error after the first is dropped.
  for (const op of list) if (op instanceof Future) op.observe();
  return allOf(list);
}
