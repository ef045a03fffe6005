// What this folder needs of a runtime. The real one and the serial one of the tools each bring their own.
import type { Op, Steps } from '../base/op.ts';
import type { ElementType } from '../dsm/shape.ts';
import type { AllocOptions, Elements, SharedArray } from '../dsm/types.ts';

/** A loop body of the runtime's own, for a range whose views fit any cache. Its values must be able to cross workers. */
export type ChunkStep<Values> = (values: Values, lo: number, hi: number) => Steps<void>;

export interface Primitives {
  alloc<E extends Elements>(type: ElementType<E>, length: number, options: AllocOptions): Op<SharedArray<E>>;
  sort(array: SharedArray<Elements>): Op<unknown>;
  /** How many elements of that size to view at once. */
  chunkOf(elementBytes: number): number;
  /** Sends what was written of the array to the nodes that own it. */
  writeBack(array: SharedArray<Elements>): Steps<unknown> | Op<unknown>;
  /** One op of the running task. `begin` runs at once, and what it throws rejects the op. Its views are not the task's. */
  compose<T>(name: string, begin: () => Steps<T>): Op<T>;
  /** The same for ops that `begin` starts in the running task, which so owns their views. */
  gather<Part, T>(begin: () => Op<Part>[], finish: (parts: Part[]) => T): Op<T>;
  /** Covers `near` with the step, which must be one of `CHUNK_STEPS`. */
  forChunks<Values extends unknown[]>(
    near: SharedArray<Elements>,
    step: ChunkStep<Values>,
    values: Values,
  ): Steps<unknown>;
}

export let primitives: Primitives;

export function usePrimitives(given: Primitives): void {
  primitives = given;
}
