import { constants } from 'node:buffer';
import { totalmem } from 'node:os';
import type { Settings } from '../thread/thread.ts';

const SHARE_OF_MEMORY_FOR_CACHE = 1 / 8;

/** Blocks are counted in 32-bit integers. */
export const MOST_BLOCKS = 2 ** 31 - 1;

export const LEAST_PAGES_IN_CACHE = 16;

export const LONGEST_VIEW = constants.MAX_LENGTH;

export const MACHINE_BYTES = totalmem();

/** A container's limit counts. Without one, Node gives nothing, 0 or a huge number. */
const USABLE_BYTES = Math.min(MACHINE_BYTES, process.constrainedMemory() || MACHINE_BYTES);

export function cacheLimitOf({ cacheBytes }: Settings): number {
  return cacheBytes ?? Math.floor(USABLE_BYTES * SHARE_OF_MEMORY_FOR_CACHE);
}
