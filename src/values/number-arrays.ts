// V8 stores an array of only integers, or only numbers, unboxed. It must arrive that way, or the task that gets it
// runs slower than the one that sent it. V8 learns the kind for each array literal, so each kind has its own reader.
import { GarbledError } from './errors.ts';
import { isArrayOfDoubles } from './hidden-classes.ts';
import { isInteger, itemOf, readPrimitive, writePrimitive } from './primitives.ts';
import type { Reader } from './reader.ts';
import { Tag } from './wire.ts';
import type { Writer } from './writer.ts';

/** Beyond this, an array is made at its full length. Growing it would cost more than reading it. */
export const MANY_NUMBERS = 4096;

/** Writes the array and gives true if it holds only numbers. It must have no properties of its own. */
export function writeNumbers(writer: Writer, array: readonly unknown[]): boolean {
  writer.expect(array.length);
  if (array.length > 0 && typeof itemOf(array, 0) !== 'number') return false;
  const start = writer.position;
  if (writeIntegers(writer, array)) return true;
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

function writeDoubles(writer: Writer, array: readonly unknown[]): boolean {
  if (!isArrayOfDoubles(array))
    for (let i = 0; i < array.length; i++) if (typeof array.at(i) !== 'number') return false;
  writer.byte(Tag.doubles);
  writer.count(array.length);
  writer.doubles(array as number[]);
  return true;
}

export function readIntegers(reader: Reader): number[] {
  const integers: number[] = [];
  for (let left = reader.length(); left > 0; left--) {
    const item = readPrimitive(reader);
    if (typeof item !== 'number') throw new GarbledError('an array of integers holds something else');
    integers.push(item);
  }
  return integers;
}

export function readDoubles(reader: Reader): number[] {
  const doubles: number[] = [];
  const length = reader.length();
  if (length > MANY_NUMBERS) return reader.doubles(length);
  for (let left = length; left > 0; left--) doubles.push(reader.double());
  return doubles;
}
