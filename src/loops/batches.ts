// A map's items and results cross in batches, so that the codec's tables stay small and what it makes dies young.
import type { Heap } from '../shared/heap.ts';
import { DEFAULT_LIMIT, needsOf, tryEncodePart, wasTooLarge } from '../values/codec.ts';
import { DEAR_IN_ALL } from '../values/weight.ts';
import { Repeats } from './repeats.ts';

/** A batch doubles until it is about this large. */
export const BATCH_BYTES = 16 * 1024;
/** Beyond this, the items have grown, and batches begin anew with one. */
const MOST_BYTES_OF_SEVERAL = 16 * BATCH_BYTES;
/** Batches may wait for long, and must leave room for everything else. */
const MOST_OF_THE_HEAP = 1 / 2;

/** Other needs would have to be kept for as long as the batch waits. */
export function canWaitInHeap(heap: Heap, bytes: Uint8Array): boolean {
  const fits = heap.usedBytes + bytes.length < MOST_OF_THE_HEAP * heap.bytes.length;
  return fits && needsOf(bytes).every(({ kind }) => kind === 'module');
}

export function noScope(): never {
  throw new Error('A batch needs only modules, which belong to no scope.');
}

/** Gives false, having stopped, if an item cannot cross, if the items share much, or if `take` does. Its bytes last only for the call. */
export function batchesOf(
  items: readonly unknown[],
  take: (first: number, bytes: Uint8Array, objects: number) => boolean,
): boolean {
  const repeats = new Repeats(DEAR_IN_ALL);
  for (let first = 0, count = 1; first < items.length; ) {
    const run = items.slice(first, first + count);
    const part = tryEncodePart(run, 'frame', count === 1 ? DEFAULT_LIMIT : MOST_BYTES_OF_SEVERAL);
    if (part === undefined) {
      if (count === 1 || !wasTooLarge()) return false;
      count = 1;
      continue;
    }
    const { length } = part.bytes;
    repeats.note(part, run.length);
    if (repeats.areDear || !take(first, part.bytes, part.objects.length)) return false;
    first += count;
    if (length < BATCH_BYTES) count *= 2;
  }
  return true;
}
