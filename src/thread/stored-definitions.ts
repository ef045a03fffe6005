// A definition that is stored in the node's heap once, so that a task can be named to another thread by a pointer.
import type { Future } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import type { Pointer } from '../shared/heap.ts';
import { FOR_GOOD, loadList, storeList } from './stored-list.ts';
import type { Thread } from './thread.ts';

export class StoredDefinitions {
  private readonly thread: Thread;
  private readonly stored = new Map<Definition, Pointer>();
  private readonly loaded = new Map<Pointer, Future<[Definition]>>();

  constructor(thread: Thread) {
    this.thread = thread;
  }

  /** Gives 0 if it cannot cross workers, or finds no room. */
  store(definition: Definition): Pointer {
    let pointer = this.stored.get(definition);
    if (pointer === undefined) {
      pointer = storeList(this.thread.memory.heap, [definition], FOR_GOOD);
      this.stored.set(definition, pointer);
    }
    return pointer;
  }

  /** It is pending while this thread loads the module. */
  load(pointer: Pointer): Future<[Definition]> {
    let loaded = this.loaded.get(pointer);
    if (loaded === undefined) {
      loaded = loadList(this.thread, pointer) as Future<[Definition]>;
      this.loaded.set(pointer, loaded);
    }
    return loaded;
  }
}
