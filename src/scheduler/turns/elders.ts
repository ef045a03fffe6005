import type { Fiber } from '../fibers/fiber.ts';

/**
 * Says where a lane is out of serial order. A parent that queues children in several steps lays each batch on its
 * elders. To keep them in order would cost each child a pass over the rest, so that is left to the end of a turn.
 */
export class Elders {
  /** The topmost entry of each batch that is covered, and the parent that queued it. */
  private readonly covered = new Map<Fiber, Fiber>();

  get areCovered(): boolean {
    return this.covered.size > 0;
  }

  /** The parent has laid a batch on this entry of its lane. */
  noteCovered(entry: Fiber | undefined, parent: Fiber): void {
    if (entry !== undefined && descends(entry, parent)) this.covered.set(entry, parent);
  }

  noteRemoved(entry: Fiber): void {
    if (this.covered.size > 0) this.covered.delete(entry);
  }

  /** Takes and gives the entries of a lane from the bottom up. The lower a covered batch lies, the earlier it comes. */
  inSerialOrder(entries: readonly Fiber[]): Fiber[] {
    const elders: Fiber[][] = [];
    const rest: Fiber[] = [];
    let batch: Fiber[] | undefined;
    for (const entry of entries.toReversed()) {
      if (this.covered.has(entry)) {
        batch = [];
        elders.push(batch);
      } else if (batch !== undefined && !descends(entry, this.covered.get(batch[0]) as Fiber)) batch = undefined;
      (batch ?? rest).push(entry);
    }
    return [rest, ...elders].flatMap((fibers) => fibers.reverse());
  }
}

/** A child that was called directly, and has stopped, brings its own descendants. */
function descends(fiber: Fiber, ancestor: Fiber): boolean {
  let { owner } = fiber;
  while (owner !== undefined && owner !== ancestor) owner = owner.owner;
  return owner !== undefined;
}
