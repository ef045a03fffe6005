// The ops that the API gives.

import type { Fifo } from '../../base/fifo.ts';
import { PENDING, REJECTED } from '../../base/future.ts';
import { canSuppress, suppress } from '../../base/suppress.ts';
import { isAbortError } from '../../scheduler/fibers/children.ts';
import type { Wait } from './call.ts';
import { endIfOver, throwIfCancelled } from './calls.ts';
import { inRuntime, running, watcher } from './flow.ts';
import { SerialOp } from './op.ts';

/** One answer in so many comes a turn late, so that a task which polls lets the one that it waits for run. */
const ANSWERS_PER_TURN = 1024;

let answers = 0;

/** Bad input rejects the op, as in the real runtime. */
export function attempt<T>(start: () => SerialOp<T>): SerialOp<T> {
  return inRuntime(() => {
    try {
      return start();
    } catch (error) {
      return new SerialOp<T>().settle(true, error);
    }
  });
}

/** An op that has nothing to wait for. */
export function perform<T>(step: () => T): SerialOp<T> {
  return attempt(() => {
    throwIfCancelled(true);
    return answer(step());
  });
}

export function answer<T>(value: T, mark?: unknown): SerialOp<T> {
  return ++answers % ANSWERS_PER_TURN === 0 ? nextTurn(value, mark) : new SerialOp<T>().settle(false, value, mark);
}

export function nextTurn<T>(value: T, mark?: unknown): SerialOp<T> {
  const op = new SerialOp<T>();
  setImmediate(() => inRuntime(() => op.settle(false, value, mark)));
  return op;
}

/** A pending op of the running call, which that call withdraws if it ends or is cancelled. */
export function newWait<T>(waitsFor: string, mustFinish = false): SerialOp<T> {
  const call = running;
  const op = new SerialOp<T>();
  const wait: Wait = {
    waitsFor,
    mustFinish,
    withdraw(reason) {
      op.isObserved = true;
      op.settle(true, reason);
    },
  };
  call.waits ??= new Set();
  call.waits.add(wait);
  op.subscribe(() => {
    call.waits?.delete(wait);
    endIfOver(call);
  });
  return op;
}

/** Takes the oldest that has not been withdrawn. */
export function nextWaiter<W extends { readonly op: SerialOp<unknown> }>(queue: Fifo<W>): W | undefined {
  let waiter = queue.shift();
  while (waiter !== undefined && waiter.op.state !== PENDING) waiter = queue.shift();
  return waiter;
}

/** Gives all results in order, or the first error as soon as there is one. */
export function allOf<T>(parts: readonly SerialOp<T>[]): SerialOp<T[]> {
  const all = new SerialOp<T[]>();
  let mark = watcher.mark();
  let missing = parts.length;
  const take = (part: SerialOp<T>): void => {
    if (part.mark !== undefined) mark = watcher.merge(mark, part.mark);
    if (part.state !== REJECTED) missing--;
    else if (all.state !== REJECTED) all.settle(true, part.value, part.mark);
    else if (canSuppress(all.value) && !isAbortError(part.value)) suppress(all.value, part.value);
    if (missing === 0) finish();
  };
  const finish = (): SerialOp<T[]> => {
    const results = parts.map(({ value }) => value);
    return all.settle(false, results, mark);
  };
  for (const part of parts) {
    part.observe();
    part.subscribe(() => take(part));
  }
  return parts.length === 0 ? finish() : all;
}
