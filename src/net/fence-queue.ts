import { type Future, REJECTED } from '../base/future.ts';

/**
 * Messages that wait for a fence. One fence runs at a time and serves all that were added before it began; one that
 * is already running may have missed the writes that a later message stands for.
 */
export class FenceQueue<Item> {
  private waiting: Item[] = [];
  private running = false;
  private readonly fence: (items: Item[]) => Future<void>;
  private readonly pass: (items: Item[]) => void;
  private readonly fail: (cause: unknown) => void;

  constructor(fence: (items: Item[]) => Future<void>, pass: (items: Item[]) => void, fail: (cause: unknown) => void) {
    this.fence = fence;
    this.pass = pass;
    this.fail = fail;
  }

  add(item: Item): void {
    this.waiting.push(item);
  }

  get isEmpty(): boolean {
    return !this.running && this.waiting.length === 0;
  }

  get isDue(): boolean {
    return !this.running && this.waiting.length > 0;
  }

  /** Begins a fence if one is due. After a fence that failed, nothing passes any more. */
  advance(): void {
    if (!this.isDue) return;
    const items = this.waiting;
    this.waiting = [];
    this.running = true;
    const fence = this.fence(items);
    fence.subscribe(() => {
      if (fence.state === REJECTED) return this.fail(fence.value);
      this.running = false;
      this.pass(items);
    });
  }
}
