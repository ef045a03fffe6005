// What other layers may know of shared arrays. None of it is public.
import { drive } from '../base/drive.ts';
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { serviceOf } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
import { Flag } from './array-memory.ts';
import { ArrayReference } from './array-reference.ts';
import { clients } from './client.ts';
import { mapped } from './futures.ts';
import { type ArrayReport, REPORT } from './messages.ts';
import { addReport } from './reports.ts';
import type { ElementType } from './shape.ts';
import { freedMemory } from './travel.ts';
import type { Elements, SharedArray } from './types.ts';
import { viewsOf } from './views.ts';

export type { ArrayReport };

export function isSharedArray(value: unknown): value is SharedArray<Elements> {
  return value instanceof ArrayReference;
}

/** With its length, this names the array to any thread. Undefined if it is freed or lost. */
export function placeOf(array: SharedArray<Elements>): { id: number; offset: number } | undefined {
  const { isLost, memory, offset } = array as ArrayReference;
  return isLost || memory.has(Flag.freed) ? undefined : { id: memory.shape.id, offset };
}

/** Gives a future only if this thread has yet to hear of the array. */
export function arrayAt(
  thread: Thread,
  id: number,
  offset: number,
  length: number,
): ArrayReference | Future<ArrayReference> {
  const { catalog } = clients.get(thread);
  const known = catalog.find(id);
  if (known !== undefined) return new ArrayReference(thread, known, offset, length);
  return mapped(catalog.obtain(id), (memory) => new ArrayReference(thread, memory ?? freedMemory(0), offset, length));
}

export function elementTypeOf<E extends Elements>(array: SharedArray<E>): ElementType<E> {
  return (array as ArrayReference<E>).memory.type as ElementType<E>;
}

/**
 * The node for which an element is meant, and the index after the run of elements meant for it too. This follows the
 * layout, `own` and first touches. It does not follow automatic moves, so that sweeps stay where they are and pages
 * come to them. Throws if the array is freed or lost.
 */
export function shareAt(array: SharedArray<Elements>, index: number): { node: number; end: number } {
  const reference = array as ArrayReference;
  reference.connect();
  const { memory, offset, length } = reference;
  const perPage = memory.shape.pageSize / memory.elementSize;
  const { node, end } = memory.shareAt(Math.floor((offset + index) / perPage));
  return { node, end: Math.min(length, end * perPage - offset) };
}

/** The ops of `read`, `write` and `update` on this thread that are pending now. */
export function viewsOpening(thread: Thread): ReadonlySet<Future<unknown>> {
  return viewsOf.get(thread).opening.futures;
}

/** From now on, the arrays that this thread allocates have what `site` gives in their names. */
export function nameArraysBySite(thread: Thread, site: () => string): void {
  clients.get(thread).allocationSite = site;
}

/** Totals over all nodes for each name, freed arrays included. With one node nothing moves, so there are none. */
export function arrayReports(thread: Thread): Future<ArrayReport[]> {
  return drive(gatherReports(thread));
}

function* gatherReports({ settings, post }: Thread): Steps<ArrayReport[]> {
  if (settings.nodes === 1) return [];
  const totals = new Map<string, ArrayReport>();
  const ask = (_: unknown, node: number) => post.request(serviceOf(node), REPORT, undefined);
  for (const reply of Array.from({ length: settings.nodes }, ask)) {
    for (const report of (yield* reply).answer) addReport(totals, report);
  }
  return [...totals.values()];
}
