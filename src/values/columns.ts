// The values of a run of records (rows.ts). Each column is a tag and then words, doubles, or any primitives.
import { GarbledError } from './errors.ts';
import { isInteger, readPrimitive, writePrimitive } from './primitives.ts';
import type { Reader } from './reader.ts';
import { Tag } from './wire.ts';
import type { Writer } from './writer.ts';

/** The cells of so many die young. */
export const MOST_ROWS = 256;

/** `cells` has the values of the rows, one row after another. It may have more. */
export function writeColumns(writer: Writer, cells: readonly unknown[], rows: number, width: number): void {
  const end = rows * width;
  for (let column = 0; column < width; column++) {
    const tag = tagOfColumn(cells, column, end, width);
    writer.byte(tag);
    if (tag === Tag.words) writeWords(writer.room(4 * rows), cells, column, width);
    else if (tag === Tag.doubles) writeDoubles(writer.room(8 * rows), cells, column, width);
    else writeOthers(writer, cells, column, end, width);
  }
}

function tagOfColumn(cells: readonly unknown[], column: number, end: number, width: number): number {
  let areIntegers = true;
  for (let at = column; at < end; at += width) {
    const cell = cells[at];
    if (typeof cell !== 'number') return Tag.array;
    areIntegers &&= isInteger(cell);
  }
  return areIntegers ? Tag.words : Tag.doubles;
}

function writeWords(data: DataView, cells: readonly unknown[], at: number, width: number): void {
  for (let to = 0, end = data.byteLength; to < end; to += 4, at += width) data.setInt32(to, cells[at] as number, true);
}

function writeDoubles(data: DataView, cells: readonly unknown[], at: number, width: number): void {
  for (let to = 0, end = data.byteLength; to < end; to += 8, at += width)
    data.setFloat64(to, cells[at] as number, true);
}

function writeOthers(writer: Writer, cells: readonly unknown[], at: number, end: number, width: number): void {
  for (; at < end; at += width) writePrimitive(writer, cells[at]);
}

/** Gives the cells. */
export function readColumns(reader: Reader, rows: number, width: number): unknown[] {
  if (rows > MOST_ROWS || width === 0 || rows * width > reader.end - reader.position)
    throw new GarbledError('a run of records is too long');
  const cells = new Array<unknown>(rows * width).fill(undefined);
  for (let column = 0; column < width; column++) {
    const tag = reader.byte();
    if (tag === Tag.words) readWords(reader.data(4 * rows), cells, column, width);
    else if (tag === Tag.doubles) readDoubles(reader.data(8 * rows), cells, column, width);
    else if (tag === Tag.array) readOthers(reader, cells, column, width);
    else throw new GarbledError(`the tag ${tag} is out of place`);
  }
  return cells;
}

function readWords(data: DataView, cells: unknown[], at: number, width: number): void {
  for (let from = 0; at < cells.length; from += 4, at += width) cells[at] = data.getInt32(from, true);
}

function readDoubles(data: DataView, cells: unknown[], at: number, width: number): void {
  for (let from = 0; at < cells.length; from += 8, at += width) cells[at] = data.getFloat64(from, true);
}

function readOthers(reader: Reader, cells: unknown[], at: number, width: number): void {
  for (; at < cells.length; at += width) cells[at] = readPrimitive(reader);
}
