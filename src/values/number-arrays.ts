// V8 stores an array of only integers, or only numbers, unboxed. It must arrive that way, or the task that gets it
// runs slower than the one that sent it. V8 learns the kind for each array literal, so each kind has its own reader.
import { GarbledError } from './errors.ts';
import { isInteger, itemOf, readPrimitive, writePrimitive } from './primitives.ts';
import type { Reader } from './reader.ts';
import { Tag } from './wire.ts';
import type { Writer } from './writer.ts';

/** Writes the array and gives true if it holds only numbers. */
export function writeNumbers(writer: Writer, array: readonly unknown[]): boolean {
  const length = array.length;
  let integers = true;
  writer.expect(length);
  for (let i = 0; i < length; i++) {
    const item = itemOf(array, i);
    if (typeof item !== 'number') return false;
    integers &&= isInteger(item);
  }
  writer.byte(integers ? Tag.integers : Tag.doubles);
  writer.count(length);
  if (integers) for (let i = 0; i < length; i++) writePrimitive(writer, itemOf(array, i));
  else for (let i = 0; i < length; i++) writer.double(itemOf(array, i) as number);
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
  for (let left = reader.length(); left > 0; left--) doubles.push(reader.double());
  return doubles;
}
