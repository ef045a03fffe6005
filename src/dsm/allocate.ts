import { drive } from '../base/drive.ts';
import { type Future, fulfilled } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { Access, type ArrayMemory } from './array-memory.ts';
import { newBacking } from './backing.ts';
import { type Client, tracked } from './client.ts';
import { freedError } from './errors.ts';
import { CREATE, FREE } from './messages.ts';
import { NodeWord } from './region.ts';
import { byteLengthOf, type Shape } from './shape.ts';

/** No two arrays of one runtime have the same. */
export function newArrayId({ thread }: Client): number {
  const { node, nodes } = thread.settings;
  return (Atomics.add(thread.memory.region('dsm'), NodeWord.allocations, 1) >>> 0) * nodes + node;
}

/** With one node this waits for nothing. With several, all have the array before any reference to it exists. */
export function createArray(client: Client, shape: Shape): Future<ArrayMemory> {
  if (!client.isAlone) return drive(createEverywhere(client, shape));
  const memory = client.catalog.publish(newBacking(shape, 0, byteLengthOf(shape), 0));
  memory.access.fill(Access.all);
  return fulfilled(memory);
}

function* createEverywhere({ thread, service, catalog }: Client, shape: Shape): Steps<ArrayMemory> {
  const root = thread.settings.node;
  try {
    yield* thread.post.request(service, CREATE, { root, order: shape });
  } catch (error) {
    yield* thread.post.request(service, FREE, { root, order: shape.id });
    throw error;
  }
  return (yield* catalog.obtain(shape.id)) as ArrayMemory;
}

export function freeArray(client: Client, memory: ArrayMemory): Future<void> {
  const { id, name } = memory.shape;
  const root = client.thread.settings.node;
  if (!client.isAlone) return client.ask(FREE, { root, order: id }, () => `all nodes to free ${name}`);
  if (!memory.markFreed()) throw freedError(name);
  return tracked(client.catalog.retire(memory));
}
