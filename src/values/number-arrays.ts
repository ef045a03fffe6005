// V8 stores an array of only integers, or only numbers, unboxed. It must arrive that way, or the task that gets it
// runs slower than the one that sent it. V8 learns the kind for each array literal, so each kind has its own reader.
import { GarbledError } from './errors.ts';
import { isArrayOfDoubles, isArrayOfIntegers } from './hidden-classes.ts';
import { isInteger, itemOf, readPrimitive, writePrimitive } from './primitives.ts';
import type { Reader } from './reader.ts';
import { Tag } from './wire.ts';
import type { Writer } from './writer.ts';

/** Beyond this, an array is made at its full length. Growing it would cost more than reading it. */
export const MANY_NUMBERS = 4096;
/** Up to this many, a loop writes them sooner than a typed array. */
const FEW_DOUBLES = 64;

let someIntegers: number[] | undefined;
let someDoubles: number[] | undefined;

/** Writes the array and gives true if it holds only numbers. It must have no properties of its own. */
export function writeNumbers(writer: Writer, array: readonly unknown[]): boolean {
  writer.expect(array.length);
  if (array.length > 0 && typeof itemOf(array, 0) !== 'number') return false;
  const start = writer.position;
  if (array.length > MANY_NUMBERS ? writeWords(writer, array) : writeIntegers(writer, array)) return true;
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
  writer.byte(Tag.words);
  writer.count(array.length);
  writer.numbers(Int32Array, array as number[]);
  return true;
}

function holdsIntegers(array: readonly unknown[]): boolean {
  for (let i = 0; i < array.length; i++) {
    const item = array.at(i);
    if (typeof item !== 'number' || !isInteger(item)) return false;
  }
  return true;
}

function writeDoubles(writer: Writer, array: readonly unknown[]): boolean {
  if (!isArrayOfDoubles(array))
    for (let i = 0; i < array.length; i++) if (typeof array.at(i) !== 'number') return false;
  writer.byte(Tag.doubles);
  writer.count(array.length);
  if (array.length > FEW_DOUBLES) writer.numbers(Float64Array, array as number[]);
  else for (let i = 0; i < array.length; i++) writer.double(array.at(i) as number);
  return true;
}

/** For a tag that `writeNumbers` wrote. */
export function readNumbers(reader: Reader, tag: number): number[] {
  const length = reader.length();
  if (tag === Tag.integers) return readIntegers(reader, length);
  if (tag === Tag.words) return readWords(reader.data(4 * length), length);
  return length > MANY_NUMBERS ? readManyDoubles(reader.data(8 * length), length) : readDoubles(reader, length);
}

function readIntegers(reader: Reader, length: number): number[] {
  const integers: number[] = [];
  for (let left = length; left > 0; left--) {
    const item = readPrimitive(reader);
    if (typeof item !== 'number') throw new GarbledError('an array of integers holds something else');
    integers.push(item);
  }
  return integers;
}

function readDoubles(reader: Reader, length: number): number[] {
  const doubles: number[] = [];
  for (let left = length; left > 0; left--) doubles.push(reader.double());
  return doubles;
}

function readWords(data: DataView, length: number): number[] {
  someIntegers ??= Array.from(new Int32Array(MANY_NUMBERS));
  const integers = repeated(someIntegers, length);
  for (let i = 0; i < length; i++) integers[i] = data.getInt32(4 * i, true);
  return integers;
}

function readManyDoubles(data: DataView, length: number): number[] {
  someDoubles ??= Array.from(new Float64Array(MANY_NUMBERS).fill(0.5));
  const doubles = repeated(someDoubles, length);
  for (let i = 0; i < length; i++) doubles[i] = data.getFloat64(8 * i, true);
  return doubles;
}

/** `new Array(length)` would be holey, and so of another kind than the arrays that its task makes itself. */
function repeated(some: number[], length: number): number[] {
  return some.slice(0, length % some.length).concat(...Array(Math.floor(length / some.length)).fill(some));
}
