// A deposit is the encoding of a family, or the farewell of a tether, in a node's heap. It lasts while anything counts on it: a
// thread that has the family or tether, an encoding on its way that refers to it, or another deposit. See README.md.
import { putBytes } from '../base/bytes.ts';
import type { Future } from '../base/future.ts';
import { serviceOf } from '../net/address.ts';
import type { Pointer } from '../shared/heap.ts';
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
/** In place of the length. */
const OF_A_TETHER = -1;
const IDS_PER_THREAD = 2 ** 32;

/** In the region. */
const LOCK = 0;

/** A message with two numbers as its fields. On its own node it goes to the thread that sends it, and elsewhere to the service thread. */
export type Farewell = [node: number, kind: number, first: number, second: number];

let serials = 0;

/** Negative and fractional, since it is checked against memory that may have been reused for anything. */
export function nextSerial({ post }: Thread): number {
  return -((post.address + 1) * IDS_PER_THREAD + (serials++ % IDS_PER_THREAD) + 0.25);
}

/** The caller has its one count. Throws a RangeError if the heap has no room. */
export function createDeposit(thread: Thread, bytes: Uint8Array): Place {
  const { heap } = thread.memory;
  const pointer = heap.allocate(HEADER_BYTES + bytes.length);
  putBytes(bytes, heap.bytes, pointer + HEADER_BYTES);
  retain(thread, bytes);
  return open(thread, pointer, bytes.length);
}

/** The same, for one whose end sends a message. */
export function createTetherDeposit(thread: Thread, farewell: Farewell): Place {
  const { heap } = thread.memory;
  const pointer = heap.allocate(HEADER_BYTES + 8 * farewell.length);
  heap.doubles.set(farewell, (pointer + HEADER_BYTES) >> 3);
  return open(thread, pointer, OF_A_TETHER);
}

function open(thread: Thread, pointer: Pointer, length: number): Place {
  const { words, doubles } = thread.memory.heap;
  words[wordAt(pointer) + COUNT] = 1;
  words[wordAt(pointer) + LENGTH] = length;
  doubles[pointer >> 3] = nextSerial(thread);
  return [pointer, doubles[pointer >> 3]];
}

/** By mail even to this thread, so that a chain of any length ends one link at a time. */
export function sendFarewell({ post, settings }: Thread, [node, id, ...fields]: Farewell): void {
  post.send(node === settings.node ? post.address : serviceOf(node), { id, name: 'farewell' }, fields);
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
  const { heap } = thread.memory;
  const [pointer, serial] = place;
  const length = heap.words[wordAt(pointer) + LENGTH];
  const contents = (pointer + HEADER_BYTES) >> 3;
  if (length === OF_A_TETHER) sendFarewell(thread, [...heap.doubles.subarray(contents, contents + 4)] as Farewell);
  else if (length === 0) thread.post.send(serviceOf(thread.settings.node), DISCARD, serial);
  else release(thread, bytesOf(thread, place));
  heap.free(pointer);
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
