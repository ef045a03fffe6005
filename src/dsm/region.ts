import { FIRST_WORKER } from '../net/address.ts';
import type { NodeMemory } from '../shared/node-memory.ts';

/** The words of the node's 'dsm' region that belong to no thread. */
export const NodeWord = {
  allocations: 0,
  /** Freed since the last sweep began. */
  freedKiB: 1,
  sweep: 2,
  /** The heads of two lists. */
  dirtyArrays: 3,
  workerLog: 4,
  /** A pointer; see `Feeder`. */
  patchCounts: 5,
  /** The system has refused the addresses for a slab. */
  hasNoSlab: 14,

  // Only the holder of the node's turn uses the rest.
  /** One more than the node for which a release need wait for nothing, or `ANY_NODE` or `NO_NODE`. */
  releaseFor: 6,
  /** Whether an acquire has nothing to drop or wait for. */
  mayAcquire: 7,
  acquires: 8,
  keptPages: 9,
  cacheRoom: 10,
  confirmsAhead: 11,
  /** One more than the node that a worker has fed since the service thread's last turn. */
  fedByWorker: 12,
  /** Whether the service thread wants to hear when a worker's own fetch ends. */
  awaitsParts: 13,
} as const;

export const NO_NODE = 0;
export const ANY_NODE = -1;

/** Where one of those is among the words of the whole memory. */
export function nodeWordInHeap(memory: NodeMemory, word: number): number {
  return memory.region('dsm').byteOffset / Int32Array.BYTES_PER_ELEMENT + word;
}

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
