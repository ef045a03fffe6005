// A list of values in the node's heap. Most that teams and cards pass are numbers and shared arrays, which need no codec.
import { putBytes } from '../base/bytes.ts';
import { drive } from '../base/drive.ts';
import { Future, fulfilled } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { asSmallInteger, listOf } from '../base/small-integers.ts';
import type { Heap, Pointer } from '../shared/heap.ts';
import { wordAt } from '../shared/layout.ts';
import { DEFAULT_LIMIT, refersToDeposits, tryEncodeList } from '../values/codec.ts';
import type { Purpose } from '../values/extension.ts';
import { receive } from './receive.ts';
import type { Scope } from './scope.ts';
import type { Thread } from './thread.ts';

// The header. One of the two is 0: either doubles follow, or an encoding.
const ITEMS = 0;
const ENCODED_BYTES = 1;
const HEADER_BYTES = 8;

/** Each item of a direct list is a tag and a number. An array is its id, and has its offset and length after that. */
const Tag = { number: 0, boolean: 1, undefined: 2, array: 3, alias: 4 } as const;
export const ITEM_DOUBLES = 4;
/** Aliases are found by searching. */
const LONGEST_WITH_ARRAYS = 32;

/** How the memory layer names a shared array to another thread of the node. */
export interface ArrayNames {
  /** Undefined for anything but a shared array that can be used. */
  placeOf(value: unknown): { id: number; offset: number; length: number } | undefined;
  /** Gives a future only if this thread has yet to hear of the array. */
  arrayAt(thread: Thread, id: number, offset: number, length: number): unknown;
}

let arrays: ArrayNames = { placeOf: () => undefined, arrayAt() {} };

export function nameArraysBy(names: ArrayNames): void {
  arrays = names;
}

export const FOR_GOOD = { purpose: 'frame', mostEncodedBytes: DEFAULT_LIMIT, isFixture: true } as const;

export interface Storing {
  readonly purpose: Purpose;
  readonly mostEncodedBytes: number;
  /** Whether it stays for as long as the node does. */
  readonly isFixture?: boolean;
  /** Whether the caller keeps the values, or the deposits that they refer to, for as long as the list is read. */
  readonly isOutlived?: boolean;
}

/** Gives 0 if the list cannot cross workers, is too large, or finds no room. */
export function storeList(heap: Heap, list: readonly unknown[], how: Storing): Pointer {
  const needsCodec = !isDirect(list);
  const encoding = needsCodec ? tryEncodeList(list, how.purpose, how.mostEncodedBytes) : undefined;
  if (needsCodec && (encoding === undefined || (refersToDeposits(encoding) && !how.isOutlived))) return 0;
  const block = heap.tryToAllocate(HEADER_BYTES + (encoding?.length ?? 8 * ITEM_DOUBLES * list.length), how.isFixture);
  if (block === 0) return 0;
  heap.words[wordAt(block) + ITEMS] = encoding === undefined ? list.length : 0;
  heap.words[wordAt(block) + ENCODED_BYTES] = encoding?.length ?? 0;
  if (encoding === undefined) rewriteList(heap, block, list);
  else putBytes(encoding, heap.bytes, block + HEADER_BYTES);
  return block;
}

/** The block may be freed once this returns. The list is pending while a module or an array is on its way to this thread. */
export function loadList(thread: Thread, block: Pointer): Future<unknown[]> {
  const { heap } = thread.memory;
  const encoding = encodingOfList(heap, block);
  if (encoding !== undefined) return receive(thread, encoding, noScope) as Future<unknown[]>;
  return readDirectList(thread, heap.doubles, (block + HEADER_BYTES) >> 3, heap.words[wordAt(block) + ITEMS]);
}

export function isEncoded({ words }: Heap, block: Pointer): boolean {
  return words[wordAt(block) + ENCODED_BYTES] !== 0;
}

export function encodingOfList({ words, bytes }: Heap, block: Pointer): Uint8Array | undefined {
  const length = words[wordAt(block) + ENCODED_BYTES];
  return length === 0 ? undefined : bytes.subarray(block + HEADER_BYTES, block + HEADER_BYTES + length);
}

/** Whether the list needs no codec. Nothing in it can change, then. */
export function isDirect(list: readonly unknown[]): boolean {
  for (let i = 0; i < list.length; i++) {
    const item = list[i];
    if (typeof item === 'number' || typeof item === 'boolean' || item === undefined) continue;
    if (list.length > LONGEST_WITH_ARRAYS || arrays.placeOf(item) === undefined) return false;
  }
  return true;
}

/** Puts one direct list in the place of another of the same length. */
export function rewriteList({ doubles }: Heap, block: Pointer, list: readonly unknown[]): void {
  writeDirectList(doubles, (block + HEADER_BYTES) >> 3, list);
}

export function writeDirectList(doubles: Float64Array, at: number, list: readonly unknown[]): void {
  for (let i = 0; i < list.length; i++, at += ITEM_DOUBLES) {
    const item = list[i];
    if (typeof item !== 'object') {
      doubles[at] = typeof item === 'number' ? Tag.number : item === undefined ? Tag.undefined : Tag.boolean;
      doubles[at + 1] = Number(item);
    } else if (list.indexOf(item) < i) {
      doubles[at] = Tag.alias;
      doubles[at + 1] = list.indexOf(item);
    } else {
      const { id, offset, length } = arrays.placeOf(item) as { id: number; offset: number; length: number };
      doubles[at] = Tag.array;
      doubles[at + 1] = id;
      doubles[at + 2] = offset;
      doubles[at + 3] = length;
    }
  }
}

export function readDirectList(thread: Thread, doubles: Float64Array, at: number, count: number): Future<unknown[]> {
  const list = listOf();
  let isWhole = true;
  for (; list.length < count; at += ITEM_DOUBLES) {
    const tag = doubles[at];
    const value = asSmallInteger(doubles[at + 1]);
    if (tag === Tag.number) list.push(value);
    else if (tag === Tag.array) {
      const array = arrays.arrayAt(thread, value, doubles[at + 2], doubles[at + 3]);
      isWhole &&= !(array instanceof Future);
      list.push(array);
    } else if (tag === Tag.alias) list.push(list[value]);
    else list.push(tag === Tag.boolean ? value === 1 : undefined);
  }
  return isWhole ? fulfilled(list) : drive(awaitArrays(list));
}

function* awaitArrays(list: unknown[]): Steps<unknown[]> {
  for (const [index, item] of list.entries()) if (item instanceof Future) list[index] = yield* item;
  return list;
}

function noScope(): Scope {
  throw new Error('Lists are stored only on a single node, whose views belong to no scope.');
}
