// A map's items and results cross in batches, so that the codec's tables stay small and what it makes dies young.
import type { Heap } from '../shared/heap.ts';
import { DEFAULT_LIMIT, needsOf, tryEncodePart, wasTooLarge } from '../values/codec.ts';
import { DEAR_IN_ALL, reckonedCost, weigh } from '../values/weight.ts';

/** A batch doubles until it is about this large. */
export const BATCH_BYTES = 16 * 1024;
/** Beyond this, the items have grown, and batches begin anew with one. */
const MOST_BYTES_OF_SEVERAL = 16 * BATCH_BYTES;
/** Batches may wait for long, and must leave room for everything else. */
const MOST_OF_THE_HEAP = 1 / 2;
/** Items this small share too little to be worth a search. */
const SMALL_ITEM_BYTES = 128;
/** Of all that batches cost, so much may be for objects that an earlier one had. */
const MOST_REPEATED = 1 / 3;
/** A large Set is slow, so only the first objects are remembered until one comes again. No Set holds over 2^24. */
const REMEMBERED = { atFirst: 2 ** 14, most: 2 ** 23 };

/** Other needs would have to be kept for as long as the batch waits. */
export function hasRoomForBatch(heap: Heap, bytes: Uint8Array): boolean {
  const fits = heap.usedBytes + bytes.length < MOST_OF_THE_HEAP * heap.bytes.length;
  return fits && needsOf(bytes).every(({ kind }) => kind === 'module');
}

export function noScope(): never {
  throw new Error('A batch needs only modules, which belong to no scope.');
}

/** Gives false, having stopped, if an item cannot cross, if the items share much, or if `take` does. Its bytes last only for the call. */
export function batchesOf(items: readonly unknown[], take: (first: number, bytes: Uint8Array) => boolean): boolean {
  const repeats = new Repeats();
  for (let first = 0, count = 1; first < items.length; ) {
    const run = items.slice(first, first + count);
    const part = tryEncodePart(run, 'frame', count === 1 ? DEFAULT_LIMIT : MOST_BYTES_OF_SEVERAL);
    if (part === undefined) {
      if (count === 1 || !wasTooLarge()) return false;
      count = 1;
      continue;
    }
    const { length } = part.bytes;
    if (repeats.areDearWith(part.objects, length, run.length) || !take(first, part.bytes)) return false;
    first += count;
    if (length < BATCH_BYTES) count *= 2;
  }
  return true;
}

/** What the items share is copied once for each batch that has it. */
class Repeats {
  private readonly earlier = new Set<object>();
  private cost = 0;
  private costInAll = 0;

  areDearWith(objects: readonly object[], bytes: number, items: number): boolean {
    const { earlier } = this;
    this.costInAll += reckonedCost(objects.length, bytes);
    if (bytes < items * SMALL_ITEM_BYTES) return false;
    const repeated = objects.filter((object) => earlier.has(object));
    this.cost += weigh(repeated, repeated.length).cost;
    const room = (this.cost > 0 ? REMEMBERED.most : REMEMBERED.atFirst) - earlier.size;
    for (let i = 0; i < Math.min(room, objects.length); i++) earlier.add(objects[i]);
    return this.cost > Math.max(DEAR_IN_ALL, MOST_REPEATED * this.costInAll);
  }
}
