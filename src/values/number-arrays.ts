// V8 stores an array of only integers, or only numbers, unboxed. It must arrive that way, or the task that gets it
// runs slower than the one that sent it. V8 learns the kinds that each loop meets, so each kind has its own reader.
import { GarbledError } from './errors.ts';
import { isArrayOfDoubles, isArrayOfIntegers } from './hidden-classes.ts';
import { isInteger, itemOf, readPrimitive, writePrimitive } from './primitives.ts';
import type { Reader } from './reader.ts';
import { Tag } from './wire.ts';
import type { Writer } from './writer.ts';

/** Beyond this, an array is worth any set-up. */
export const MANY_NUMBERS = 4096;
/** Up to this many, a loop copies them sooner than a typed array. */
export const FEW_NUMBERS = 32;

let someIntegers: number[] | undefined;
let someDoubles: number[] | undefined;
let staging: Int32Array | undefined;

/** Writes the array and gives true if it holds only numbers. It must have no holes, and no properties of its own. */
export function writeNumbers(writer: Writer, array: readonly unknown[]): boolean {
  writer.expect(array.length);
  if (array.length > 0 && typeof itemOf(array, 0) !== 'number') return false;
  const start = writer.position;
  if (array.length > FEW_NUMBERS ? writeWords(writer, array) : writeIntegers(writer, array)) return true;
  writer.position = start;
  return writeDoubles(writer, array);
}

// V8 inlines `at` where it sees few kinds of array, and unlike `[]` that never converts one.

function writeIntegers(writer: Writer, array: readonly unknown[]): boolean {
  writer.byte(Tag.integers);
  writer.count(array.length);
  for (let i = 0; i < array.length; i++) {
    const item = array.at(i);
    if (typeof item !== 'number' || !isInteger(item)) return false;
    writePrimitive(writer, item);
  }
  return true;
}

function writeWords(writer: Writer, array: readonly unknown[]): boolean {
  if (!isArrayOfIntegers(array) && !holdsIntegers(array)) return false;
  const isNarrow = array.length <= MANY_NUMBERS && fitInBytes(array as number[]);
  writer.byte(isNarrow ? Tag.bytes : Tag.words);
  writer.count(array.length);
  writer.numbers(isNarrow ? Int8Array : Int32Array, array as number[]);
  return true;
}

/** Boards and grids mostly do, and an offer is paid for by its size. */
function fitInBytes(integers: readonly number[]): boolean {
  staging ??= new Int32Array(MANY_NUMBERS);
  const words = staging;
  words.set(integers);
  for (let i = 0, { length } = integers; i < length; i++) if ((words[i] << 24) >> 24 !== words[i]) return false;
  return true;
}

function holdsIntegers(array: readonly unknown[]): boolean {
  for (let i = 0; i < array.length; i++) {
    const item = array.at(i);
    if (typeof item !== 'number' || !isInteger(item)) return false;
  }
  return true;
}

/** For an array that has no holes. */
export function holdsNumbers(array: readonly unknown[]): boolean {
  if (isArrayOfDoubles(array) || isArrayOfIntegers(array)) return true;
  for (let i = 0; i < array.length; i++) if (typeof array.at(i) !== 'number') return false;
  return true;
}

function writeDoubles(writer: Writer, array: readonly unknown[]): boolean {
  if (!holdsNumbers(array)) return false;
  writer.byte(Tag.doubles);
  writer.count(array.length);
  if (array.length > FEW_NUMBERS) writer.numbers(Float64Array, array as number[]);
  else for (let i = 0; i < array.length; i++) writer.double(array.at(i) as number);
  return true;
}

/** For a tag that `writeNumbers` wrote. */
export function readNumbers(reader: Reader, tag: number): number[] {
  const length = reader.length();
  if (tag === Tag.integers) return readIntegers(reader, length);
  if (tag === Tag.bytes) return readBytes(reader.data(length), length);
  if (tag === Tag.words) return readWords(reader.data(4 * length), length);
  return readDoubles(reader.data(8 * length), length);
}

function readIntegers(reader: Reader, length: number): number[] {
  const integers = blankIntegers(length);
  for (let i = 0; i < length; i++) {
    const item = readPrimitive(reader);
    if (typeof item !== 'number') throw new GarbledError('an array of integers holds something else');
    integers[i] = item;
  }
  return integers;
}

function readBytes(data: DataView, length: number): number[] {
  const integers = blankIntegers(length);
  for (let i = 0; i < length; i++) integers[i] = data.getInt8(i);
  return integers;
}

function readWords(data: DataView, length: number): number[] {
  const integers = blankIntegers(length);
  for (let i = 0; i < length; i++) integers[i] = data.getInt32(4 * i, true);
  return integers;
}

function readDoubles(data: DataView, length: number): number[] {
  someDoubles = atLeast(length, someDoubles ?? [0.5]);
  const doubles = repeated(someDoubles, length);
  for (let i = 0; i < length; i++) doubles[i] = data.getFloat64(8 * i, true);
  return doubles;
}

function blankIntegers(length: number): number[] {
  someIntegers = atLeast(length, someIntegers ?? [0]);
  return repeated(someIntegers, length);
}

function atLeast(length: number, some: number[]): number[] {
  return some.length >= length || some.length >= MANY_NUMBERS ? some : atLeast(length, some.concat(some));
}

/** `new Array(length)` would be holey, and so of another kind than the arrays that its task makes itself. */
function repeated(some: number[], length: number): number[] {
  if (length <= some.length) return some.slice(0, length);
  return some.slice(0, length % some.length).concat(...Array(Math.floor(length / some.length)).fill(some));
}
