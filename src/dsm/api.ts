import type { Op } from '../base/op.ts';
import { refuseToShareWhileLoading } from '../modules/loading.ts';
import { hasKernels } from '../thread/kernel-use.ts';
import { currentThread } from '../thread/thread.ts';
import { createArray, newArrayId } from './allocate.ts';
import { ArrayReference } from './array-reference.ts';
import { clients, refused, tracked } from './client.ts';
import { mapped, Waiting } from './futures.ts';
import { shapeOf } from './options.ts';
import type { AllocOptions, Elements, SharedArray } from './types.ts';

export type { AllocOptions, Elements, SharedArray };

/**
 * A zero-filled array that every task on every node can use. It may be larger than any one node's memory, and it
 * lives until `free`.
 *
 * ```ts
 * const squares = await alloc(Float64Array, 1000);
 * const view = await squares.write();
 * for (let i = 0; i < view.length; i++) view[i] = i * i;
 * squares.close(view);
 * ```
 *
 * Rejects with a TypeError or RangeError for a wrong type, length or option, and with a RangeError if a node's share
 * is more than its memory.
 */
export function alloc<E extends Elements>(
  type: new (length: number) => E,
  length: number,
  options: AllocOptions = {},
): Op<SharedArray<E>> {
  refuseToShareWhileLoading('alloc');
  try {
    const thread = currentThread();
    const client = clients.get(thread);
    const shape = shapeOf(type, length, options, thread.settings, client.series);
    const name = client.allocationSite ? `${shape.name} at ${client.allocationSite()}` : shape.name;
    const isForKernels = thread.settings.hasKernels || hasKernels();
    const created = createArray(client, { ...shape, name, isForKernels, id: newArrayId(client) });
    const op = new Waiting<SharedArray<E>>(() => `all nodes to allocate ${name}`);
    return tracked(mapped(created, (memory) => new ArrayReference<E>(thread, memory, 0, length), op));
  } catch (error) {
    return refused(error);
  }
}
