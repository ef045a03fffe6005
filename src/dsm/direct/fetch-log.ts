import type { Heap } from '../../shared/heap.ts';
import { Mailbox } from '../../shared/mailbox.ts';
import type { NodeMemory } from '../../shared/node-memory.ts';
import { NodeWord, nodeWordInHeap } from '../region.ts';

/** An entry is a link, and then the array's id and the page as doubles. */
const ENTRY_BYTES = 24;

/** The pages that workers have fetched by themselves. The service thread learns of them as its next turn begins. */
export class FetchLog {
  private readonly heap: Heap;
  private readonly list: Mailbox;

  constructor(memory: NodeMemory) {
    this.heap = memory.heap;
    this.list = new Mailbox(memory.heap.words, nodeWordInHeap(memory, NodeWord.fetchLog));
  }

  /** False if the heap has no room. */
  add(id: number, page: number): boolean {
    const entry = this.heap.tryToAllocate(ENTRY_BYTES);
    if (entry === 0) return false;
    this.heap.doubles[(entry >> 3) + 1] = id;
    this.heap.doubles[(entry >> 3) + 2] = page;
    this.list.push(entry);
    return true;
  }

  replay(learn: (id: number, page: number) => void): void {
    const { heap, list } = this;
    if (!list.collect()) return;
    for (let entry = list.shift(); entry !== 0; entry = list.shift()) {
      learn(heap.doubles[(entry >> 3) + 1], heap.doubles[(entry >> 3) + 2]);
      heap.free(entry);
    }
  }
}
