// A deposit is the encoding of a family in a node's heap. It lasts while anything counts on it: a thread that has the
// family, an encoding on its way that refers to it, or another deposit. See README.md.
import type { Future } from '../base/future.ts';
import { serviceOf } from '../net/address.ts';
import { wordAt } from '../shared/layout.ts';
import { lock, unlock } from '../shared/lock.ts';
import { receive } from '../thread/receive.ts';
import type { Scope } from '../thread/scope.ts';
import type { Thread } from '../thread/thread.ts';
import { isOfDeposit, needsOf, refersToDeposits } from '../values/codec.ts';
import { DISCARD, type Locator, type Place, RELEASE } from './messages.ts';

// A deposit starts with its serial, a double. That of a native object has no bytes.
const COUNT = 2;
const LENGTH = 3;
const HEADER_BYTES = 16;

/** The one word of the region. */
const LOCK = 0;

/** The caller has its one count. Throws a RangeError if the heap has no room. */
export function createDeposit(thread: Thread, serial: number, bytes: Uint8Array): Place {
  const { heap } = thread.memory;
  const pointer = heap.allocate(HEADER_BYTES + bytes.length);
  heap.bytes.set(bytes, pointer + HEADER_BYTES);
  heap.words[wordAt(pointer) + COUNT] = 1;
  heap.words[wordAt(pointer) + LENGTH] = bytes.length;
  heap.doubles[pointer >> 3] = serial;
  retain(thread, bytes);
  return [pointer, serial];
}

/** Valid while the caller has a count. */
export function bytesOf({ memory: { heap } }: Thread, [pointer]: Place): Uint8Array {
  return heap.bytes.subarray(pointer + HEADER_BYTES, pointer + HEADER_BYTES + heap.words[wordAt(pointer) + LENGTH]);
}

/** Gives false if the deposit is gone. */
export function countOn(thread: Thread, place: Place): boolean {
  return changeCount(thread, place, 1) > 0;
}

export function letGo(thread: Thread, place: Place): void {
  if (changeCount(thread, place, -1) !== 0) return;
  const bytes = bytesOf(thread, place);
  if (bytes.length === 0) thread.post.send(serviceOf(thread.settings.node), DISCARD, place[1]);
  else release(thread, bytes);
  thread.memory.heap.free(place[0]);
}

/** Gives the new count, or -1 if the deposit is gone. */
function changeCount({ memory }: Thread, [pointer, serial]: Place, change: number): number {
  const { words, doubles } = memory.heap;
  const region = memory.region('frozen');
  let count = -1;
  lock(region, LOCK);
  if (doubles[pointer >> 3] === serial) {
    count = words[wordAt(pointer) + COUNT] + change;
    words[wordAt(pointer) + COUNT] = count;
    if (count === 0) doubles[pointer >> 3] = 0;
  }
  unlock(region, LOCK);
  return count;
}

function locatorsIn(bytes: Uint8Array): readonly Locator[] {
  return needsOf(bytes)
    .filter(isOfDeposit)
    .map(({ detail }) => detail as Locator);
}

/** For an encoding that this thread has just made, and that may outlive the values in it. */
export function retain(thread: Thread, bytes: Uint8Array): void {
  if (!refersToDeposits(bytes)) return;
  for (const [, , pointer, serial] of locatorsIn(bytes)) countOn(thread, [pointer, serial]);
}

/** For a retained encoding that nobody will decode again, on any node. */
export function release(thread: Thread, bytes: Uint8Array): void {
  if (refersToDeposits(bytes)) releaseAll(thread, locatorsIn(bytes));
}

function releaseAll(thread: Thread, locators: readonly Locator[]): void {
  for (const [, node, pointer, serial] of locators) {
    if (node === thread.settings.node) letGo(thread, [pointer, serial]);
    else thread.post.send(serviceOf(node), RELEASE, [pointer, serial]);
  }
}

/** Decodes a retained encoding for the last time. */
export function consume(thread: Thread, bytes: Uint8Array, scope: () => Scope): Future<unknown> {
  if (!refersToDeposits(bytes)) return receive(thread, bytes, scope);
  const locators = locatorsIn(bytes);
  const decoded = receive(thread, bytes, scope);
  decoded.subscribe(() => releaseAll(thread, locators));
  return decoded;
}

/** What keeps the encoding on its node, such as `a Blob`, if anything does. */
export function nodeBoundIn(bytes: Uint8Array): string | undefined {
  return refersToDeposits(bytes) ? locatorsIn(bytes).find((locator) => locator[4] !== undefined)?.[4] : undefined;
}

export function cannotLeaveNode(what: string): string {
  return `${what} is shared only by the workers of one node. Pass its contents, or make it on each node.`;
}
