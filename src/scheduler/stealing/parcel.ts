import { ownCopyOf, putBytes } from '../../base/bytes.ts';
import { release, retain } from '../../frozen/deposits.ts';
import type { Heap, Pointer } from '../../shared/heap.ts';
import { wordAt } from '../../shared/layout.ts';
import type { Arrival } from '../../thread/observer.ts';
import type { Thread } from '../../thread/thread.ts';

// A parcel is an encoded fiber in the heap of a node. Its header has what is needed without decoding it.
const ID_DOUBLE = 0;
const STORED_AT_DOUBLE = 1;
const SENT_AT_DOUBLE = 2;
const CELL = 6;
const FLAGS = 7;
const SENDER = 8;
const LENGTH = 9;
const HEADER_BYTES = 40;
// In place of an encoding, that of a root's card has pointers to two stored lists.
const DEFINITION = 10;
const ARGUMENTS = 11;
const CARD_PARCEL_BYTES = 48;

export const ParcelFlag = { started: 1, bound: 2, near: 4, stolen: 8, card: 16 } as const;

export interface Label {
  readonly id: number;
  readonly cell: number;
  readonly flags: number;
  /** The address of the thread that encoded it. */
  readonly sender: number;
}

/** Throws a RangeError if the heap has no room. */
export function storeParcel(thread: Thread, label: Label, contents: Uint8Array): number {
  const {
    memory: { heap },
    clock,
  } = thread;
  const parcel = heap.allocate(HEADER_BYTES + contents.length);
  const at = wordAt(parcel);
  heap.doubles[(parcel >> 3) + ID_DOUBLE] = label.id;
  heap.doubles[(parcel >> 3) + STORED_AT_DOUBLE] = heap.doubles[(parcel >> 3) + SENT_AT_DOUBLE] = clock.now();
  heap.words[at + CELL] = label.cell;
  heap.words[at + FLAGS] = label.flags;
  heap.words[at + SENDER] = label.sender;
  heap.words[at + LENGTH] = contents.length;
  putBytes(contents, heap.bytes, parcel + HEADER_BYTES);
  retain(thread, contents);
  return parcel;
}

/** Gives 0 if there is no room. */
export function storeCard(heap: Heap, id: number, sender: number, definition: Pointer, args: Pointer): number {
  const parcel = heap.tryToAllocate(CARD_PARCEL_BYTES);
  if (parcel === 0) return 0;
  const { words } = heap;
  const at = wordAt(parcel);
  heap.doubles[(parcel >> 3) + ID_DOUBLE] = id;
  words[at + CELL] = words[at + LENGTH] = 0;
  words[at + FLAGS] = ParcelFlag.card;
  words[at + SENDER] = sender;
  words[at + DEFINITION] = definition;
  words[at + ARGUMENTS] = args;
  return parcel;
}

export function isCard(heap: Heap, parcel: number): boolean {
  return (heap.words[wordAt(parcel) + FLAGS] & ParcelFlag.card) !== 0;
}

export function cardIn({ words, doubles }: Heap, parcel: number): { id: number; definition: Pointer; args: Pointer } {
  const at = wordAt(parcel);
  return { id: doubles[(parcel >> 3) + ID_DOUBLE], definition: words[at + DEFINITION], args: words[at + ARGUMENTS] };
}

export function labelOf(heap: Heap, parcel: number): Label {
  const at = wordAt(parcel);
  const { words } = heap;
  const id = heap.doubles[(parcel >> 3) + ID_DOUBLE];
  return { id, cell: words[at + CELL], flags: words[at + FLAGS], sender: words[at + SENDER] };
}

export function markStolen(heap: Heap, parcel: number): void {
  heap.words[wordAt(parcel) + FLAGS] |= ParcelFlag.stolen;
}

export function isStolen(heap: Heap, parcel: number): boolean {
  return (heap.words[wordAt(parcel) + FLAGS] & ParcelFlag.stolen) !== 0;
}

export function arrivalOf(heap: Heap, parcel: number): Arrival {
  const { sender, flags } = labelOf(heap, parcel);
  const sentAt = heap.doubles[(parcel >> 3) + SENT_AT_DOUBLE];
  return {
    sender,
    sentAt,
    wasStolen: isStolen(heap, parcel),
    hadStarted: (flags & ParcelFlag.started) !== 0,
  };
}

/** When it came into this heap. */
export function storedAt(heap: Heap, parcel: number): number {
  return heap.doubles[(parcel >> 3) + STORED_AT_DOUBLE];
}

/** Valid until the parcel is freed. */
export function contentsOf(heap: Heap, parcel: number): Uint8Array {
  return heap.bytes.subarray(parcel + HEADER_BYTES, endOf(heap, parcel));
}

/** For one that nobody will decode. */
export function discardParcel(thread: Thread, parcel: number): void {
  const { heap } = thread.memory;
  if (isCard(heap, parcel)) heap.free(cardIn(heap, parcel).args);
  else release(thread, contentsOf(heap, parcel));
  heap.free(parcel);
}

/** Frees the parcel and gives its bytes, to be sent to another node. */
export function exportParcel(heap: Heap, parcel: number): Uint8Array {
  const bytes = ownCopyOf(heap.bytes.subarray(parcel, endOf(heap, parcel)));
  heap.free(parcel);
  return bytes;
}

export function importParcel({ memory: { heap }, clock }: Thread, bytes: Uint8Array): number {
  const parcel = heap.allocate(bytes.length);
  putBytes(bytes, heap.bytes, parcel);
  heap.doubles[(parcel >> 3) + STORED_AT_DOUBLE] = clock.now();
  return parcel;
}

function endOf(heap: Heap, parcel: number): number {
  return parcel + HEADER_BYTES + heap.words[wordAt(parcel) + LENGTH];
}
