import type { Heap } from '../../shared/heap.ts';
import { Mailbox } from '../../shared/mailbox.ts';
import type { NodeMemory } from '../../shared/node-memory.ts';
import type { Range } from '../ranges.ts';
import { NodeWord, nodeWordInHeap } from '../region.ts';

export const Deed = { fetched: 0, overwritten: 1 } as const;
export type Deed = (typeof Deed)[keyof typeof Deed];

/** An entry is a link and the deed, and then the array's id and the range as doubles. */
const ENTRY_BYTES = 32;

/** What workers have done to copies by themselves. The service thread learns of it as its next turn begins. */
export class WorkerLog {
  private readonly heap: Heap;
  private readonly list: Mailbox;

  constructor(memory: NodeMemory) {
    this.heap = memory.heap;
    this.list = new Mailbox(memory.heap.words, nodeWordInHeap(memory, NodeWord.workerLog));
  }

  /** False if the heap has no room. */
  add(deed: Deed, id: number, { from, to }: Range): boolean {
    const { words, doubles } = this.heap;
    const entry = this.heap.tryToAllocate(ENTRY_BYTES);
    if (entry === 0) return false;
    words[(entry >> 2) + 1] = deed;
    doubles[(entry >> 3) + 1] = id;
    doubles[(entry >> 3) + 2] = from;
    doubles[(entry >> 3) + 3] = to;
    this.list.push(entry);
    return true;
  }

  replay(learn: (deed: Deed, id: number, range: Range) => void): void {
    const { heap, list } = this;
    if (!list.collect()) return;
    for (let entry = list.shift(); entry !== 0; entry = list.shift()) {
      const at = entry >> 3;
      learn(heap.words[2 * at + 1] as Deed, heap.doubles[at + 1], {
        from: heap.doubles[at + 2],
        to: heap.doubles[at + 3],
      });
      heap.free(entry);
    }
  }
}
