import { drive } from '../base/drive.ts';
import { type Future, fulfilled } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { Access, type ArrayMemory, Flag } from './array-memory.ts';
import { newBacking } from './backing.ts';
import { type Client, tracked } from './client.ts';
import { freedError } from './errors.ts';
import { CREATE, CREATE_ALONE, FREE } from './messages.ts';
import { NodeWord } from './region.ts';
import { byteLengthOf, type Shape, unitsFor } from './shape.ts';

/** No two arrays of one runtime have the same. */
export function newArrayId({ thread }: Client): number {
  const { node, nodes } = thread.settings;
  return (Atomics.add(thread.memory.region('dsm'), NodeWord.allocations, 1) >>> 0) * nodes + node;
}

/** Any node has room for an array of this size, so its maker need not wait to hear that. */
const SURELY_FITS = 64 * 1024;

/** All nodes have the array before any reference to it leaves this one. */
export function createArray(client: Client, shape: Shape): Future<ArrayMemory> {
  if (!client.isAlone) {
    return mayBeMadeHere(client, shape) ? fulfilled(createHere(client, shape)) : drive(createEverywhere(client, shape));
  }
  return client.catalog.lacksSlabFor(shape) ? drive(askToCreate(client, shape)) : fulfilled(createAlone(client, shape));
}

export function createAlone({ catalog }: Client, shape: Shape): ArrayMemory {
  const bytes = byteLengthOf(shape);
  const backing = newBacking(shape, bytes, bytes, 0, catalog.slabFor(shape));
  return catalog.publish(backing, (made) => made.access.fill(Access.all));
}

function* askToCreate({ thread, service, catalog }: Client, shape: Shape): Steps<ArrayMemory> {
  yield* thread.post.request(service, CREATE_ALONE, shape);
  return (yield* catalog.obtain(shape.id)) as ArrayMemory;
}

function mayBeMadeHere({ thread, catalog }: Client, shape: Shape): boolean {
  const { layout } = shape;
  if (byteLengthOf(shape) > SURELY_FITS || layout.kind !== 'runs' || layout.firstTouch) return false;
  if (catalog.lacksSlabFor(shape)) return false;
  return catalog.hasServiceStarted && layout.homes.every((home) => home === thread.settings.node);
}

/** It is listed as dirty, so the next release finds it. */
function createHere({ thread, catalog, dirtyArrays }: Client, shape: Shape): ArrayMemory {
  const bytes = unitsFor(byteLengthOf(shape), shape.blockSize) * shape.blockSize;
  const backing = newBacking(shape, bytes, bytes, thread.settings.node, catalog.slabFor(shape));
  const memory = catalog.publish({ ...backing, entry: dirtyArrays.newEntry(shape.id) }, (made) => {
    made.access.fill(Access.all);
    made.raise(Flag.unannounced);
  });
  dirtyArrays.add(memory);
  return memory;
}

function* createEverywhere({ thread, service, catalog }: Client, shape: Shape): Steps<ArrayMemory> {
  const root = thread.settings.node;
  try {
    yield* thread.post.request(service, CREATE, { root, order: [shape] });
  } catch (error) {
    yield* thread.post.request(service, FREE, { root, order: shape.id });
    throw error;
  }
  return (yield* catalog.obtain(shape.id)) as ArrayMemory;
}

export function freeArray(client: Client, memory: ArrayMemory): Future<void> {
  const { id, name } = memory.shape;
  const root = client.thread.settings.node;
  client.series.end();
  if (!client.isAlone) return client.ask(FREE, { root, order: id }, () => `all nodes to free ${name}`);
  if (!memory.markFreed()) throw freedError(name);
  return tracked(client.catalog.retire(memory));
}
