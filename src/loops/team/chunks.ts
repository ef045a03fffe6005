// How finely a loop that is repeated is divided.
import type { Settings } from '../../thread/thread.ts';
import type { Loop } from '../loop.ts';

/** Each claim costs an atomic operation, so beyond this many a chunk has several leaves. */
const MOST_CHUNKS_PER_WORKER = 64;
/** A leaf costs a call and its views, which shows unless it takes about so many milliseconds. Among nodes, views have pins. */
const WORTHWHILE_LEAF = { onOneNode: 0.05, amongNodes: 1 };
/** The next run may be far longer than the last, and must still be shared. */
const LEAST_LEAVES_PER_WORKER = 2;
/** A loop that is repeated is timed once in so many runs. */
export const RUNS_BETWEEN_TIMINGS = 16;

export function chunkFor(iterations: number, grain: number, workers: number): number {
  return grain * Math.ceil(iterations / grain / (MOST_CHUNKS_PER_WORKER * workers));
}

/** For a loop that took so many milliseconds, and whose grain may be anything from its own up. */
export function fittedGrain({ lo, hi, grain }: Loop, { nodes, workers }: Settings, duration: number): number {
  const worthwhile = nodes === 1 ? WORTHWHILE_LEAF.onOneNode : WORTHWHILE_LEAF.amongNodes;
  // With powers of two, noise seldom changes it.
  const leaves = Math.max(LEAST_LEAVES_PER_WORKER, 2 ** Math.ceil(Math.log2(duration / worthwhile)));
  return Math.max(grain, Math.ceil((hi - lo) / (nodes * workers * leaves)));
}
