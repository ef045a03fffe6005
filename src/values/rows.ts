// Most data is lists of flat records. A run of those is written by columns, in loops so small that V8 compiles them in
// half the time that the general walk takes it.
import { MOST_ROWS, writeColumns } from './columns.ts';
import { type Family, membershipOf } from './families.ts';
import type { KeyList, KeyLists } from './key-lists.ts';
import type { Numbering } from './numbering.ts';
import type { Level } from './path.ts';
import { isCopyOfItself, isObject, itemOf } from './primitives.ts';
import { Tag } from './wire.ts';
import type { Writer } from './writer.ts';

/** A shorter run does not pay. */
export const LEAST_ROWS = 16;

/** Finds the runs of records in the arrays of one encoding. */
export class Rows {
  private readonly writer: Writer;
  private readonly keyLists: KeyLists;
  private readonly objects: Numbering<object>;
  /** The members of any other go by reference. */
  private readonly family: Family | undefined;

  constructor(writer: Writer, keyLists: KeyLists, objects: Numbering<object>, family: Family | undefined) {
    this.writer = writer;
    this.keyLists = keyLists;
    this.objects = objects;
    this.family = family;
  }

  /** Writes the array's next items for as long as they are flat, new, and like the latest record. Says how many were. */
  write(level: Level): number {
    const { next } = level;
    const list = this.keyLists.latest;
    if (list?.model !== undefined && list.keys.length > 0) while (this.writeRun(level, list) === MOST_ROWS);
    return level.next - next;
  }

  private writeRun(level: Level, list: KeyList): number {
    const { writer } = this;
    const most = Math.min(MOST_ROWS, level.length - level.next);
    const cells: unknown[] = [];
    let rows = 0;
    while (rows < most && this.take(itemOf(level.items, level.next + rows), list, cells)) rows++;
    if (rows === 0) return 0;
    level.next += rows;
    writer.byte(Tag.rows);
    writer.count(list.number);
    writer.count(rows);
    writeColumns(writer, cells, rows, list.keys.length);
    return rows;
  }

  private take(row: unknown, list: KeyList, cells: unknown[]): boolean {
    if (!isObject(row) || this.keyLists.guess(row) !== list || this.objects.numberOf(row) >= 0) return false;
    if (membershipOf(row)?.family !== this.family) return false;
    const { keys } = list;
    for (let i = 0; i < keys.length; i++) {
      const cell = (row as Record<string, unknown>)[keys[i]];
      if (!isCopyOfItself(cell)) return false;
      cells.push(cell);
    }
    this.objects.add(row);
    return true;
  }
}
