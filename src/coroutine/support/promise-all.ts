import { allOf } from '../../base/all-of.ts';
import { FULFILLED, Future } from '../../base/future.ts';
import { isThenable } from '../unwinding.ts';

/** What `await Promise.all(items)` waits for. Handles and ops need no promises, which are slow and would tie the task. */
export function promiseAll(items: Iterable<unknown>): unknown {
  if (!Array.isArray(items)) return Promise.all(items);
  const list: unknown[] = [...items];
  if (haveAllReturned(list)) return toResults(list);
  if (!list.every((item) => item instanceof Future || !isThenable(item))) return Promise.all(list);
  // As with promises, an error after the first is dropped.
  for (const op of list) if (op instanceof Future) op.observe();
  return allOf(list);
}

/** The same for `Promise.allSettled`, which makes promises unless all have returned. */
export function promiseAllSettled(items: Iterable<unknown>): unknown {
  if (!Array.isArray(items) || !haveAllReturned(items)) return Promise.allSettled(items);
  return toResults([...items]).map((value) => ({ status: 'fulfilled', value }));
}

/** The children of a fast form always have. */
function haveAllReturned(list: readonly unknown[]): boolean {
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    if (!(item instanceof Future) || item.state !== FULFILLED) return false;
  }
  return true;
}

function toResults(handles: unknown[]): unknown[] {
  for (let index = 0; index < handles.length; index++) handles[index] = (handles[index] as Future<unknown>).value;
  return handles;
}
