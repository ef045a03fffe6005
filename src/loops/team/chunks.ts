// How finely a team divides its loop.

/** Each claim costs an atomic operation, so beyond this many a chunk has several leaves. */
const MOST_CHUNKS_PER_WORKER = 64;
/** A leaf costs a call and its views, which shows unless it takes about so many milliseconds. */
const WORTHWHILE_LEAF = 0.05;
/** The next run may be far longer than the last, and must still be shared. */
const LEAST_LEAVES_PER_WORKER = 2;
/** A loop that is repeated is timed once in so many runs. */
export const RUNS_BETWEEN_TIMINGS = 16;

export function chunkFor(iterations: number, grain: number, workers: number): number {
  return grain * Math.ceil(iterations / grain / (MOST_CHUNKS_PER_WORKER * workers));
}

/** For a loop that took so many milliseconds, and whose grain may be anything from `finest` up. */
export function fittedGrain(iterations: number, finest: number, workers: number, duration: number): number {
  // With powers of two, noise seldom changes it.
  const leaves = Math.max(LEAST_LEAVES_PER_WORKER, 2 ** Math.ceil(Math.log2(duration / WORTHWHILE_LEAF)));
  return Math.max(finest, Math.ceil(iterations / (workers * leaves)));
}
