import type { Heap, Pointer } from '../shared/heap.ts';
import { Mailbox } from '../shared/mailbox.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { type ArrayMemory, Flag } from './array-memory.ts';
import { NodeWord, nodeWordInHeap } from './region.ts';

/** An entry is a link, and then the array's id as a double. */
const ENTRY_BYTES = 16;

/**
 * The arrays that have marked pages, so that a release looks at no other. Whoever raises an array's flag lists it, under
 * a pin. So a release that scans the pins first finds the array there or here.
 */
export class DirtyArrays {
  private readonly heap: Heap;
  private readonly list: Mailbox;

  constructor(memory: NodeMemory) {
    this.heap = memory.heap;
    this.list = new Mailbox(memory.heap.words, nodeWordInHeap(memory, NodeWord.dirtyArrays));
  }

  newEntry(id: number): Pointer {
    const entry = this.heap.allocateFixture(ENTRY_BYTES);
    this.heap.doubles[(entry >> 3) + 1] = id;
    return entry;
  }

  add(memory: ArrayMemory): void {
    if (memory.raise(Flag.dirty)) this.list.push(memory.backing.entry);
  }

  /** Takes the listed arrays. Gives false if `find` lacked one, which then stays listed or goes to `orphan`. */
  take(find: (id: number) => ArrayMemory | undefined, into: ArrayMemory[], orphan?: (entry: Pointer) => void): boolean {
    const { list } = this;
    let isWhole = true;
    list.collect();
    for (let entry = list.shift(); entry !== 0; entry = list.shift()) {
      const memory = find(this.heap.doubles[(entry >> 3) + 1]);
      if (memory !== undefined) {
        memory.lower(Flag.dirty);
        into.push(memory);
      } else if (orphan === undefined) list.push(entry);
      else orphan(entry);
      isWhole &&= memory !== undefined;
    }
    return isWhole;
  }

  /** For an array that is freed. Its flag stays up, so nothing lists it again. If it is listed now, it becomes an orphan. */
  retire(memory: ArrayMemory): void {
    if (memory.raise(Flag.dirty)) this.heap.free(memory.backing.entry);
  }
}
