// On a single node, a root with small arguments is a card in a parcel: it names its task by a pointer. A root that comes
// now and then runs cold code, and to encode its frame would cost more than all the rest.
import { allOf } from '../../base/all-of.ts';
import { drive } from '../../base/drive.ts';
import { FULFILLED, type Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { StoredDefinitions } from '../../thread/stored-definitions.ts';
import { loadList, storeList } from '../../thread/stored-list.ts';
import type { Thread } from '../../thread/thread.ts';
import { type Fiber, newRoot } from '../fibers/fiber.ts';
import { Frame, Phase } from '../fibers/frame.ts';
import { MAX_DEALT_ARGUMENT_BYTES } from '../limits.ts';
import { type PackedFiber, packFiber } from '../stealing/fiber-transfer.ts';
import { cardIn, storeCard } from '../stealing/parcel.ts';

const ARGUMENTS = { purpose: 'frame', mostEncodedBytes: MAX_DEALT_ARGUMENT_BYTES } as const;

export class RootCards {
  private readonly thread: Thread;
  private readonly definitions: StoredDefinitions;

  constructor(thread: Thread) {
    this.thread = thread;
    this.definitions = new StoredDefinitions(thread);
  }

  /** Gives a parcel, or 0 if the root must be encoded. */
  write(id: number, definition: Definition, args: unknown[]): number {
    const { heap } = this.thread.memory;
    const stored = this.definitions.store(definition);
    const list = stored && storeList(heap, args, ARGUMENTS);
    const parcel = list && storeCard(heap, id, this.thread.post.address, stored, list);
    if (list !== 0 && parcel === 0) heap.free(list);
    return parcel;
  }

  /** Frees all but the parcel. If this worker lacks a module or an array, it gives what a parcel's decoding would. */
  read(parcel: number): Fiber | Future<PackedFiber> {
    const { heap } = this.thread.memory;
    const card = cardIn(heap, parcel);
    const stored = this.definitions.load(card.definition);
    const args = loadList(this.thread, card.args);
    heap.free(card.args);
    if (stored.state !== FULFILLED || args.state !== FULFILLED) return drive(packLater(card.id, allOf([stored, args])));
    return newRoot(card.id, new Frame((stored.value as Definition[])[0], Phase.unstarted, args.value as unknown[]));
  }
}

function* packLater(id: number, parts: Future<unknown>): Steps<PackedFiber> {
  const [[definition], args] = (yield* parts) as [[Definition], unknown[]];
  return packFiber(newRoot(id, new Frame(definition, Phase.unstarted, args)), Number.POSITIVE_INFINITY) as PackedFiber;
}
