import { type Future, fulfilled } from '../base/future.ts';
import { Access, type ArrayMemory, Flag } from './array-memory.ts';
import {
  allSteps,
  type Batch,
  elementsIn,
  groupByPage,
  isAtomic,
  NO_STEPS,
  partOf,
  payloadOf,
  perform,
  storeResults,
} from './batch.ts';
import { type Client, tracked } from './client.ts';
import { mapped, Waiting } from './futures.ts';
import { BATCH } from './messages.ts';
import { Use } from './pins.ts';
import type { Elements } from './types.ts';

/** Does the steps that it can here and now, and leaves the rest to the service thread. Gives the old values. */
export function performBatch(client: Client, memory: ArrayMemory, batch: Batch): Future<Elements> {
  const results = new memory.type(batch.indices.length);
  if (client.isAlone) {
    perform(memory, batch, allSteps(results.length), results);
    return fulfilled(results);
  }
  const left = isAtomic(batch) ? changeHere(client, memory, batch, results) : readHere(memory, batch, results);
  if (left.length === 0) return fulfilled(results);
  return askForBatch(client, memory, partOf(batch, left, memory.type), `elements of ${memory.shape.name}`, (olds) => {
    storeResults(results, left, olds);
    return results;
  });
}

/** The old values are valid only while `take` runs. */
export function askForBatch<T>(
  { thread, service }: Client,
  { shape, type }: ArrayMemory,
  batch: Batch,
  waitsFor: string,
  take: (olds: Elements) => T,
): Future<T> {
  const fields = { id: shape.id, count: batch.indices.length, swap: batch.swap };
  const reply = thread.post.request(service, BATCH, fields, payloadOf(batch));
  return tracked(mapped(reply, ({ payload }) => take(elementsIn(payload, type)), new Waiting<T>(() => waitsFor)));
}

function readHere(memory: ArrayMemory, { indices }: Batch, results: Elements): number[] {
  const left: number[] = [];
  for (let step = 0; step < indices.length; step++) {
    const value = memory.peekAnywhere(indices[step]);
    if (value === undefined) left.push(step);
    else results[step] = value;
  }
  return left;
}

/** All steps on one page are done here or left, which keeps those on one element in order. */
function changeHere(client: Client, memory: ArrayMemory, batch: Batch, results: Elements): ArrayLike<number> {
  const { pins } = client;
  const { shape, elementSize } = memory;
  const steps = allSteps(results.length);
  let least = Number.POSITIVE_INFINITY;
  let most = -1;
  for (let step = 0; step < steps.length; step++) {
    least = Math.min(least, batch.indices[step]);
    most = Math.max(most, batch.indices[step]);
  }
  if (most < 0) return steps;
  const slot = pins.reserve(shape.id, least * elementSize, (most + 1) * elementSize);
  pins.pin(slot, Use.writing | Use.brief | Use.atomic);
  const starts: number[] = [];
  const groups = groupByPage(memory, batch, steps, (page) => {
    const from = page * shape.pageSize;
    const isHere = memory.allows(from, from + 1, Access.atomic) && !memory.has(Flag.indebted);
    if (isHere) starts.push(from);
    return isHere;
  });
  perform(memory, batch, groups.get(true) ?? NO_STEPS, results);
  for (const from of starts) client.markDirty(memory, from, from + 1);
  client.leave(slot);
  return groups.get(false) ?? NO_STEPS;
}
