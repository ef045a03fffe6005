import { allOf } from '../../base/all-of.ts';
import type { Future } from '../../base/future.ts';
import { depotSlot } from '../../frozen/depot.ts';
import type { Locator } from '../../frozen/messages.ts';
import type { Pointer } from '../../shared/heap.ts';
import { encodingOfList } from '../../thread/stored-list.ts';
import type { Thread } from '../../thread/thread.ts';
import { needsOf, refersToDeposits } from '../../values/codec.ts';

/** A leader waits for those who are seated. So a helper copies a loop's frozen values away from its seat. */
export class Supplies {
  private readonly thread: Thread;
  private wanted: readonly Locator[] = [];
  /** What is still lacking after a try is got from the seat, where an error reaches the loop. */
  private tried: readonly Locator[] = [];

  constructor(thread: Thread) {
    this.thread = thread;
  }

  /** Only from a seat. Says whether `fetch` should come before the list is loaded. */
  noteLacking(values: Pointer): boolean {
    const encoding = encodingOfList(this.thread.memory.heap, values);
    if (encoding === undefined || !refersToDeposits(encoding)) return false;
    const depot = depotSlot.get(this.thread);
    this.wanted = needsOf(encoding)
      .flatMap(({ kind, detail }) => (kind === 'deposit' ? [detail as Locator] : []))
      .filter((locator) => depot.find(locator) === undefined && !this.tried.some(([id]) => id === locator[0]));
    return this.wanted.length > 0;
  }

  /** Gives undefined if nothing is wanted. It may fail, since the loop may be over. */
  fetch(): Future<unknown> | undefined {
    if (this.wanted.length === 0) return undefined;
    [this.tried, this.wanted] = [this.wanted, []];
    return allOf(this.tried.map((locator) => depotSlot.get(this.thread).obtain(locator)));
  }
}
