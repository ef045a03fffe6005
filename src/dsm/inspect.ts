// What other layers may know of shared arrays. None of it is public.
import { drive } from '../base/drive.ts';
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { serviceOf } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
import { ArrayReference } from './array-reference.ts';
import { clients } from './client.ts';
import { DONE } from './futures.ts';
import { cacheShareOf } from './limits.ts';
import { type ArrayReport, REPORT, WRITE_BACK } from './messages.ts';
import { addReport } from './reports.ts';
import type { Elements, SharedArray } from './types.ts';
import { viewsOf } from './views.ts';

export type { ArrayReport };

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

/** Whether one worker could view all of the shared arrays among these values at once. */
export function fitInCache({ settings }: Thread, values: readonly unknown[]): boolean {
  let bytes = 0;
  for (const value of values) if (value instanceof ArrayReference) bytes += value.length * value.memory.elementSize;
  return bytes <= cacheShareOf(settings);
}

/** Sends this node's writes of an array to the owners now, as the next release would. */
export function writeBack(array: SharedArray<Elements>): Future<unknown> {
  const reference = array as ArrayReference;
  const client = reference.connect();
  const { id, name } = reference.memory.shape;
  return client.isAlone ? DONE : client.ask(WRITE_BACK, { id }, () => `the pages of ${name} to reach their nodes`);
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
