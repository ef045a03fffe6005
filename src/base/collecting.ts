// Collections that V8 would start too late, or never.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { PLATFORM } from './platform.ts';

const MOST_ATTEMPTS = 100;
/** A quarter of what Node 20 lets the young generation grow to. */
const YOUNG_BYTES_WORTH_COLLECTING = 4 * 2 ** 20;

type Collect = (options?: { type: 'minor' }) => void;

let collect = globalThis.gc as Collect | undefined;

export function collectGarbage(): void {
  collect ??= exposeCollector();
  collect();
}

/**
 * For a thread whose work is done, when its young objects are dead and cost next to nothing to collect. Left there, they bring on
 * a collection in the middle of its next work. That copies the live ones, and V8 then makes their like in the old generation.
 */
export function collectYoungGarbage(): void {
  if (PLATFORM !== 'Node') return;
  const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
  if (young === undefined || young.space_used_size < YOUNG_BYTES_WORTH_COLLECTING) return;
  collect ??= exposeCollector();
  collect({ type: 'minor' });
}

function exposeCollector(): Collect {
  // The flag belongs to the process, so another thread that does the same may clear it between these steps.
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    setFlagsFromString('--expose-gc');
    const exposed: Collect | undefined = runInNewContext('globalThis.gc');
    setFlagsFromString('--no-expose-gc');
    if (exposed !== undefined) return exposed;
  }
  throw new Error('Cannot give unused memory back. Start Node with --expose-gc.');
}
