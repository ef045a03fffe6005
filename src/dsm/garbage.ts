import { getHeapStatistics } from 'node:v8';
import { collectGarbage } from '../base/collecting.ts';

/** Less than this is not worth a collection. */
export const WORTH_COLLECTING = 32 * 2 ** 20;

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
