import { FIRST_WORKER } from '../net/address.ts';

/** The words of the node's 'dsm' region that belong to no thread. */
export const NodeWord = {
  allocations: 0,
  /** Freed since the last sweep began. */
  freedKiB: 1,
  sweep: 2,
} as const;

/** The words that each thread has there. */
export const ThreadWord = {
  firstPinChunk: 0,
  pinsInUse: 1,
  /** One more than the last sweep that the thread has done; 0 until the thread starts. */
  swept: 2,
} as const;

const WORDS_PER_THREAD = 32;

export function threadWord(thread: number, word: number): number {
  return (thread + 1) * WORDS_PER_THREAD + word;
}

export function threadCount(memory: { readonly workers: number }): number {
  return FIRST_WORKER + memory.workers;
}
