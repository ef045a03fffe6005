import { constants } from 'node:buffer';
import { totalmem } from 'node:os';
import { usableMemory } from '../base/machine.ts';
import type { Settings } from '../thread/thread.ts';

const SHARE_OF_MEMORY_FOR_CACHE = 1 / 8;
const VIEWS_PER_TASK = 4;

/** Blocks are counted in 32-bit integers. */
export const MOST_BLOCKS = 2 ** 31 - 1;

export const LEAST_PAGES_IN_CACHE = 16;

export const LONGEST_VIEW = constants.MAX_LENGTH;

export const MACHINE_BYTES = totalmem();

let usableBytes: number | undefined;

export function cacheLimitOf({ cacheBytes }: Settings): number {
  if (cacheBytes !== undefined) return cacheBytes;
  usableBytes ??= usableMemory();
  return Math.floor(usableBytes * SHARE_OF_MEMORY_FOR_CACHE);
}

/** What one task of each worker may view, so that a few on each fit the cache together. */
export function cacheShareOf(settings: Settings): number {
  return cacheLimitOf(settings) / (VIEWS_PER_TASK * settings.workers);
}
