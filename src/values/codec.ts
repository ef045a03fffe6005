import { types } from 'node:util';
import { type Extent, readBlocks, writeBlocks } from './blocks.ts';
import { isSimpleArray } from './classify.ts';
import { Decoder } from './decoder.ts';
import { Encoder, type Freezing } from './encoder.ts';
import { GarbledError, NotPortableError, Overflow, Refusal, TooLargeError } from './errors.ts';
import type { Need, Purpose } from './extension.ts';
import { type Family, membershipOf } from './families.ts';
import { writeNumbers } from './number-arrays.ts';
import { ARGUMENTS, pathOf } from './path.ts';
import { isCopyOfItself, isObject, isPrimitiveTag, itemOf, readPrimitive, writePrimitive } from './primitives.ts';
import { Reader } from './reader.ts';
import { HAS_DEPOSITS, NEED_KINDS, OFFSET_BYTES, Tag } from './wire.ts';
import { Writer } from './writer.ts';

export { ARGUMENTS, GarbledError, NotPortableError, TooLargeError };

export const DEFAULT_LIMIT = 256 * 2 ** 20;
/** Offsets in an encoding have 32 bits. */
const HIGHEST_LIMIT = 2 ** 31 - 1;

const NONE: readonly never[] = Object.freeze([]);

/** An extension may encode while it packs, so each encoding in progress has a writer to itself. */
const idleWriters: Writer[] = [];

let bytesBeforeRefusal = 0;
let wasOverflow = false;

const Mode = { checked: 0, ownList: 1, trial: 2 } as const;

/**
 * Gives bytes that nothing else will write. Like a Buffer's, their ArrayBuffer may hold other bytes too.
 * Throws `NotPortableError` or `TooLargeError`, in which the value is called `name`.
 */
export function encode(value: unknown, purpose: Purpose, limit = DEFAULT_LIMIT, name: string = purpose): Uint8Array {
  return run(value, purpose, limit, Mode.checked, name) as Uint8Array;
}

export interface Whole {
  readonly bytes: Uint8Array;
  readonly members: (object | undefined)[];
  /** The families that it refers to. If it has no family yet, and there are some, the bytes are of no use. */
  readonly others: readonly Family[];
}

/** Encodes a value that is being frozen, or the first member of a family. */
export function encodeWhole(value: object, family: Family | undefined): Whole {
  const freezing: Freezing = { family, others: [], strangers: [] };
  let objects: unknown[] = [];
  const bytes = run(value, 'message', DEFAULT_LIMIT, Mode.checked, 'value', (writer) => {
    const encoder = new Encoder(writer, 'message', freezing);
    objects = encoder.objects.items;
    return encoder;
  }) as Uint8Array;
  return { bytes, members: without(freezing.strangers, objects), others: freezing.others };
}

/** Gives the members of what `encodeWhole` wrote, not frozen yet. */
export function decodeWhole(bytes: Uint8Array, provided: readonly unknown[]): (object | undefined)[] {
  const strangers: number[] = [];
  return without(strangers, read(bytes, provided, strangers) as unknown[]);
}

function without(strangers: readonly number[], objects: unknown[]): (object | undefined)[] {
  for (let i = 0; i < strangers.length; i += 2) objects.fill(undefined, strangers[i], strangers[i + 1] + 1);
  return objects as (object | undefined)[];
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

/** The same, with the objects that it copied. A buffer that a view brought whole counts as one. */
export function tryEncodePart(
  list: readonly unknown[],
  purpose: Purpose,
  limit: number,
): { bytes: Uint8Array; objects: object[] } | undefined {
  let encoder: Encoder | undefined;
  const bytes = run(list, purpose, limit, Mode.ownList | Mode.trial, purpose, (writer) => {
    encoder = new Encoder(writer, purpose);
    return encoder;
  });
  const buffers = encoder?.spans.flatMap(({ buffer, start, end }) => (end - start === buffer.byteLength ? buffer : []));
  return bytes && { bytes, objects: [...new Set(buffers)].concat((encoder?.objects.items ?? []) as never[]) };
}

/** How far the last encoding that failed had got. */
export function wastedBytes(): number {
  return bytesBeforeRefusal;
}

/** Whether that one failed for its size alone. */
export function wasTooLarge(): boolean {
  return wasOverflow;
}

/** Whether some need of the encoding is of a deposit. */
export function refersToDeposits(bytes: Uint8Array, start = 0): boolean {
  return (bytes[start + OFFSET_BYTES - 1] & HAS_DEPOSITS) !== 0;
}

export function isOfDeposit({ kind }: Need): boolean {
  return kind === 'deposit' || kind === 'tether';
}

/** Whether every item is its own copy: portable, and beyond anyone's power to change. */
export function allPrimitive(list: readonly unknown[]): boolean {
  for (let i = 0; i < list.length; i++) if (!isCopyOfItself(itemOf(list, i))) return false;
  return true;
}

function run(
  value: unknown,
  purpose: Purpose,
  limit: number,
  mode: number,
  name: string = purpose,
  makeEncoder?: (writer: Writer) => Encoder,
): Uint8Array | undefined {
  const writer = idleWriters.pop() ?? new Writer();
  let encoder: Encoder | undefined;
  try {
    writer.start(Math.min(limit, HIGHEST_LIMIT), (mode & Mode.trial) !== 0);
    const trailerOffset = writer.blankOffset();
    const isList = (mode & Mode.ownList) !== 0 || (makeEncoder === undefined && isCopiedList(value, writer));
    if (!isObject(value)) writePrimitive(writer, value);
    else if (!isList || !writeFlatList(writer, value as unknown[])) {
      encoder = makeEncoder?.(writer) ?? new Encoder(writer, purpose);
      encoder.write(value, isList);
      if (encoder.needs.length > 0 || encoder.spans.length > 0) {
        writer.pointHere(trailerOffset, encoder.needs.some(isOfDeposit) ? HAS_DEPOSITS : 0);
        writeTrailer(writer, encoder);
      }
    }
    return mode & Mode.trial ? writer.view() : writer.copy();
  } catch (problem) {
    if (!(problem instanceof Refusal)) throw problem;
    bytesBeforeRefusal = writer.position;
    wasOverflow = problem instanceof Overflow;
    if (mode & Mode.trial) return undefined;
    if (problem instanceof Overflow) throw new TooLargeError(name, problem.what);
    throw new NotPortableError(pathOf(name, encoder?.level, problem.key), problem.what, problem.advice);
  } finally {
    if (!writer.isOversized) idleWriters.push(writer);
  }
}

function isCopiedList(value: unknown, writer: Writer): boolean {
  return isObject(value) && !types.isProxy(value) && membershipOf(value) === undefined && isSimpleArray(value, writer);
}

/** Gives false, and writes nothing, unless all items are primitive. */
function writeFlatList(writer: Writer, list: readonly unknown[]): boolean {
  if (writeNumbers(writer, list)) return true;
  if (!allPrimitive(list)) return false;
  writer.byte(Tag.array);
  writer.count(list.length);
  for (let i = 0; i < list.length; i++) writePrimitive(writer, itemOf(list, i));
  return true;
}

function writeTrailer(writer: Writer, { needs, spans }: Encoder): void {
  const blocksOffset = writer.blankOffset();
  writer.count(needs.length);
  for (const { kind, detail } of needs) {
    writer.byte(NEED_KINDS.indexOf(kind));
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
      const kind = NEED_KINDS[reader.byte()];
      if (kind === undefined) throw new GarbledError('a need is of no known kind');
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
  return read(bytes, provided, undefined);
}

/** With `strangers`, which it fills, it gives all the objects in place of the value. */
function read(bytes: Uint8Array, provided: readonly unknown[], strangers: number[] | undefined): unknown {
  const reader = new Reader(bytes, 0);
  let decoder: Decoder | undefined;
  try {
    const trailer = reader.offset();
    const places = trailer === 0 ? NONE : readPlaces(new Reader(bytes, trailer));
    if (trailer !== 0) reader.end = trailer;
    decoder = new Decoder(reader, places, provided);
    decoder.strangers = strangers;
    const value = decoder.read();
    reader.expectEnd();
    return strangers === undefined ? value : decoder.objects;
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
