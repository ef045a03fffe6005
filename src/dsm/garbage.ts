import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Less than this is not worth a collection. */
export const WORTH_COLLECTING = 32 * 2 ** 20;
const MOST_ATTEMPTS = 100;

/**
 * V8 does not count shared buffers as pressure on its heap, so one that a thread has let go of may stay for ever.
 * This collects once they outweigh the heap, which keeps the cost of collecting in step with what it wins.
 */
export class Collector {
  private droppedBytes = 0;

  dropped(bytes: number): void {
    this.droppedBytes += bytes;
    if (this.droppedBytes < WORTH_COLLECTING || this.droppedBytes < getHeapStatistics().used_heap_size) return;
    this.droppedBytes = 0;
    collectGarbage();
  }

  /** For a collection that V8 has made by itself. */
  noteCollection(): void {
    this.droppedBytes = 0;
  }
}

let collect: (() => void) | undefined = globalThis.gc;

export function collectGarbage(): void {
  collect ??= exposeCollector();
  collect();
}

function exposeCollector(): () => void {
  // The flag belongs to the process, so another thread that does the same may clear it between these steps.
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    setFlagsFromString('--expose-gc');
    const exposed: (() => void) | undefined = runInNewContext('globalThis.gc');
    setFlagsFromString('--no-expose-gc');
    if (exposed !== undefined) return exposed;
  }
  throw new Error('Cannot give unused shared memory back. Start Node with --expose-gc.');
}
