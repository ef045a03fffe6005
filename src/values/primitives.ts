import { GarbledError, Refusal } from './errors.ts';
import type { Reader } from './reader.ts';
import { SMALL_INTEGERS, Tag } from './wire.ts';
import type { Writer } from './writer.ts';

export function isObject(value: unknown): value is object {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}

/** A primitive that can cross workers. */
export function isCopyOfItself(value: unknown): boolean {
  return !isObject(value) && typeof value !== 'symbol';
}

const { at } = Array.prototype;

/** Optimised code for `list[index]` converts each array that it sees to the most general kind, boxing its numbers. */
export function itemOf(list: readonly unknown[], index: number): unknown {
  return at.call(list, index);
}

export function writePrimitive(writer: Writer, value: unknown): void {
  if (typeof value === 'number') writeNumber(writer, value);
  else if (typeof value === 'string') {
    writer.byte(Tag.string);
    writer.string(value);
  } else if (value === undefined) writer.byte(Tag.undefined);
  else if (value === null) writer.byte(Tag.null);
  else if (typeof value === 'boolean') writer.byte(value ? Tag.true : Tag.false);
  else if (typeof value === 'bigint') {
    writer.byte(Tag.bigint);
    writer.string(value.toString(16));
  } else throw new Refusal('a symbol', 'Use a string in its place.');
}

export function isInteger(value: number): boolean {
  return (value | 0) === value && !Object.is(value, -0);
}

function writeNumber(writer: Writer, value: number): void {
  if (!isInteger(value)) {
    writer.byte(Tag.double);
    writer.double(value);
  } else if (value >= 0 && value < SMALL_INTEGERS) writer.byte(Tag.small + value);
  else {
    writer.byte(value < 0 ? Tag.negative : Tag.natural);
    writer.count(value < 0 ? ~value : value);
  }
}

export function isPrimitiveTag(tag: number): boolean {
  return tag >= Tag.small || tag <= Tag.string;
}

export function readPrimitive(reader: Reader, tag: number = reader.byte()): unknown {
  if (tag >= Tag.small) return tag - Tag.small;
  switch (tag) {
    case Tag.undefined:
      return undefined;
    case Tag.null:
      return null;
    case Tag.false:
      return false;
    case Tag.true:
      return true;
    case Tag.natural:
      return reader.count() | 0;
    case Tag.negative:
      return ~reader.count();
    case Tag.double:
      return reader.double();
    case Tag.string:
      return reader.string();
    case Tag.bigint:
      return parseBigint(reader.string());
    default:
      throw new GarbledError(`the tag ${tag} is out of place`);
  }
}

function parseBigint(digits: string): bigint {
  return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
}
