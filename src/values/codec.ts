import { types } from 'node:util';
import { type Extent, readBlocks, writeBlocks } from './blocks.ts';
import { isSimpleArray } from './classify.ts';
import { Decoder } from './decoder.ts';
import { Encoder } from './encoder.ts';
import { GarbledError, NotPortableError, Overflow, Refusal, TooLargeError } from './errors.ts';
import type { Need, Purpose } from './extension.ts';
import { writeNumbers } from './number-arrays.ts';
import { pathOf } from './path.ts';
import { isObject, isPrimitiveTag, itemOf, readPrimitive, writePrimitive } from './primitives.ts';
import { Reader } from './reader.ts';
import { NeedTag, Tag } from './wire.ts';
import { Writer } from './writer.ts';

export { GarbledError, NotPortableError, TooLargeError };

export const DEFAULT_LIMIT = 256 * 2 ** 20;
/** Offsets in an encoding have 32 bits. */
const HIGHEST_LIMIT = 2 ** 31 - 1;

const NONE: readonly never[] = Object.freeze([]);

/** An extension may encode while it packs, so each encoding in progress has a writer to itself. */
const idleWriters: Writer[] = [];

let bytesBeforeRefusal = 0;

const Mode = { checked: 0, ownList: 1, trial: 2 } as const;

/**
 * Gives bytes that nothing else will write. Like a Buffer's, their ArrayBuffer may hold other bytes too.
 * Throws `NotPortableError` or `TooLargeError`.
 */
export function encode(value: unknown, purpose: Purpose, limit: number = DEFAULT_LIMIT): Uint8Array {
  return run(value, purpose, limit, Mode.checked) as Uint8Array;
}

/** Fails cheaply, by giving undefined. The bytes are valid only until the next encoding. */
export function tryEncode(value: unknown, purpose: Purpose, limit: number): Uint8Array | undefined {
  return run(value, purpose, limit, Mode.trial);
}

/** A faster `encode` for an array that the runtime made, such as arguments: only its elements are checked. */
export function encodeList(list: readonly unknown[], purpose: Purpose, limit: number = DEFAULT_LIMIT): Uint8Array {
  return run(list, purpose, limit, Mode.ownList) as Uint8Array;
}

/** The same for `tryEncode`. */
export function tryEncodeList(list: readonly unknown[], purpose: Purpose, limit: number): Uint8Array | undefined {
  return run(list, purpose, limit, Mode.ownList | Mode.trial);
}

/** How far the last encoding that failed had got. */
export function wastedBytes(): number {
  return bytesBeforeRefusal;
}

/** Whether every item is its own copy: portable, and beyond anyone's power to change. */
export function allPrimitive(list: readonly unknown[]): boolean {
  for (let i = 0; i < list.length; i++) {
    const item = itemOf(list, i);
    if (isObject(item) || typeof item === 'symbol') return false;
  }
  return true;
}

function run(value: unknown, purpose: Purpose, limit: number, mode: number): Uint8Array | undefined {
  const writer = idleWriters.pop() ?? new Writer();
  let encoder: Encoder | undefined;
  try {
    writer.start(Math.min(limit, HIGHEST_LIMIT));
    const trailerOffset = writer.blankOffset();
    const isList =
      (mode & Mode.ownList) !== 0 || (isObject(value) && !types.isProxy(value) && isSimpleArray(value, writer));
    if (!isObject(value)) writePrimitive(writer, value);
    else if (isList && allPrimitive(value as unknown[])) writeFlatList(writer, value as unknown[]);
    else {
      encoder = new Encoder(writer, purpose);
      encoder.write(value, isList);
      if (encoder.needs.length > 0 || encoder.spans.length > 0) {
        writer.pointHere(trailerOffset);
        writeTrailer(writer, encoder);
      }
    }
    return mode & Mode.trial ? writer.view() : writer.copy();
  } catch (problem) {
    if (!(problem instanceof Refusal)) throw problem;
    bytesBeforeRefusal = writer.position;
    if (mode & Mode.trial) return undefined;
    if (problem instanceof Overflow) throw new TooLargeError(purpose, problem.what);
    throw new NotPortableError(pathOf(purpose, encoder?.level, problem.key), problem.what, problem.advice);
  } finally {
    if (!writer.isOversized) idleWriters.push(writer);
  }
}

function writeFlatList(writer: Writer, list: readonly unknown[]): void {
  if (writeNumbers(writer, list)) return;
  writer.byte(Tag.array);
  writer.count(list.length);
  for (let i = 0; i < list.length; i++) writePrimitive(writer, itemOf(list, i));
}

function writeTrailer(writer: Writer, { needs, spans }: Encoder): void {
  const blocksOffset = writer.blankOffset();
  writer.count(needs.length);
  for (const { kind, detail } of needs) {
    writer.byte(NeedTag[kind]);
    if (isObject(detail)) {
      writer.byte(Tag.general);
      writer.block(encode(detail, 'message'));
    } else writePrimitive(writer, detail);
  }
  writer.pointHere(blocksOffset);
  writeBlocks(writer, spans);
}

/** What must be got before `decode`, in the order of its `provided`. */
export function needsOf(bytes: Uint8Array): readonly Need[] {
  const reader = new Reader(bytes, 0);
  const trailer = reader.offset();
  if (trailer === 0) return NONE;
  reader.position = trailer;
  reader.offset();
  try {
    const needs: Need[] = [];
    for (let left = reader.length(); left > 0; left--) {
      const kind = reader.byte() === NeedTag.module ? 'module' : 'view';
      const tag = reader.byte();
      needs.push({ kind, detail: isPrimitiveTag(tag) ? readPrimitive(reader, tag) : decode(reader.block()) });
    }
    return needs;
  } catch (error) {
    throw asGarbled(error);
  }
}

/** The bytes may lie in shared memory. The result never refers to them. */
export function decode(bytes: Uint8Array, provided: readonly unknown[] = NONE): unknown {
  const reader = new Reader(bytes, 0);
  let decoder: Decoder | undefined;
  try {
    const trailer = reader.offset();
    const places = trailer === 0 ? NONE : readPlaces(new Reader(bytes, trailer));
    if (trailer !== 0) reader.end = trailer;
    decoder = new Decoder(reader, places, provided);
    const value = decoder.read();
    reader.expectEnd();
    return value;
  } catch (error) {
    throw decoder?.isCallingOut ? error : asGarbled(error);
  }
}

function readPlaces(trailer: Reader): Extent[] {
  trailer.position = trailer.offset();
  const places = readBlocks(trailer);
  trailer.expectEnd();
  return places;
}

function asGarbled(error: unknown): GarbledError {
  return error instanceof GarbledError ? error : new GarbledError('its parts do not fit together', { cause: error });
}
