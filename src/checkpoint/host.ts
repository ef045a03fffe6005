// What this folder needs of a runtime. The real one and the serial one of the tools each bring their own.
import type { Op, Steps } from '../base/op.ts';
import type { StoredOptions } from '../dsm/shape.ts';
import type { Elements, SharedArray } from '../dsm/types.ts';

export type Shared = SharedArray<Elements>;

/** Where a reference lies in the array that `alloc` made. */
export interface Place {
  /** The same object for all references to that array. */
  readonly memory: object;
  readonly whole: Shared;
  readonly offset: number;
  readonly options: StoredOptions | undefined;
}

export interface Host {
  topology(): { node: number; nodes: number; workers: number };
  /** One op of the running task, which stays on its thread. `begin` runs at once, and what it throws rejects the op. */
  stay<T>(name: string, begin: () => Steps<T>): Op<T>;
  /** Runs one of `NODE_STEPS` on a worker of that node. Its error is the caller's to take or to drop. */
  at<A extends unknown[], T>(node: number, step: (...args: A) => Steps<T> | T, ...args: A): Op<T>;
  /** Throws if the array can no longer be used. */
  placeOf(array: Shared): Place;
  /** The owner of an element, and the index after the elements that follow it there. */
  ownerAt(array: Shared, index: number): { node: number; end: number };
  /** A hint that this node is about to write all of it. */
  expectFilling?(array: Shared): void;
}

export let host: Host;

export function useHost(given: Host): void {
  host = given;
}

/** Waits for all, even after one has failed, so that nothing still uses what the caller then removes. */
export function* allEnded<T>(ops: readonly Op<T>[]): Steps<T[]> {
  const results: T[] = [];
  const errors: unknown[] = [];
  for (const op of ops) {
    try {
      results.push(yield* op);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
  return results;
}

export function onEveryNode<T>(start: (node: number) => Op<T>): Steps<T[]> {
  return allEnded(Array.from({ length: host.topology().nodes }, (_, node) => start(node)));
}
