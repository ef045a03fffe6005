import type { Extent } from './blocks.ts';
import { BUILT_INS, type BuiltIn, plainObject } from './built-ins.ts';
import { readColumns } from './columns.ts';
import { GarbledError } from './errors.ts';
import { type Extension, extensionWithTag, type Unpacking } from './extension.ts';
import { readNumbers } from './number-arrays.ts';
import { findPortable } from './portable-classes.ts';
import { isPrimitiveTag, readPrimitive } from './primitives.ts';
import { defineProperty } from './properties.ts';
import type { Reader } from './reader.ts';
import { type Make, Shape } from './shapes.ts';
import { Integrity, Prototype, Tag } from './wire.ts';

/** Stand for an object whose parts are still to be read. */
const UNFINISHED = Symbol('unfinished');
const UNFINISHED_ARRAY = Symbol('unfinished array');

const LARGE_BYTES = 2048;

/** An object that the decoder is inside. Its values lie on the stack from `start`, and it is finished when they reach `end`. */
interface Level {
  readonly parent: Level | undefined;
  readonly tag: number;
  /** Its place in `objects`. */
  readonly number: number;
  readonly start: number;
  readonly end: number;
  readonly plan: Shape | General | Extension | undefined;
}

interface General {
  readonly type: BuiltIn;
  readonly integrity: number;
  readonly keys: string[];
  readonly attributes: number[];
}

/** One walk over one encoding. Memory grows only with the bytes read, whatever counts they claim. */
export class Decoder implements Unpacking {
  readonly provided: readonly unknown[];
  /** An error now is not the fault of the bytes. */
  isCallingOut = false;
  private readonly reader: Reader;
  private readonly places: readonly Extent[];
  readonly objects: unknown[] = [];
  /** As in the encoder's `Freezing`, for one who asks before `read`. */
  strangers: number[] | undefined = undefined;
  private shapes: Shape[] | undefined = undefined;
  /** The values of all unfinished objects. Each object is made from there at its full size, so nothing grows. */
  private readonly stack: unknown[] = [undefined];
  private height = 0;
  private prototypes: object[] | undefined = undefined;
  private level: Level | undefined = undefined;

  constructor(reader: Reader, places: readonly Extent[], provided: readonly unknown[]) {
    this.reader = reader;
    this.places = places;
    this.provided = provided;
  }

  read(): unknown {
    let value = this.readNext();
    for (let level = this.level; level !== undefined; level = this.level) {
      if (value !== UNFINISHED) this.stack[this.height++] = value;
      if (this.height < level.end) value = this.readNext();
      else {
        this.level = level.parent;
        this.height = level.start;
        value = this.finish(level);
      }
    }
    return value;
  }

  private readNext(): unknown {
    const reader = this.reader;
    const tag = reader.byte();
    if (isPrimitiveTag(tag)) return readPrimitive(reader, tag);
    switch (tag) {
      case Tag.array:
        return this.enter(tag, UNFINISHED_ARRAY, reader.length(), undefined);
      case Tag.integers:
      case Tag.bytes:
      case Tag.words:
      case Tag.doubles: {
        const numbers = readNumbers(reader, tag);
        this.objects.push(numbers);
        return numbers;
      }
      case Tag.record:
      case Tag.recordLike: {
        const shape = tag === Tag.record ? this.readShape() : found(this.shapes?.[reader.count()], 'a list of keys');
        return this.readRecord(shape);
      }
      case Tag.rows:
        return this.readRows();
      case Tag.alias:
        return this.readAlias();
      case Tag.extension:
        return this.enter(tag, undefined, 1, found(extensionWithTag(reader.count()), 'an extension'));
      case Tag.general:
        return this.enterGeneral();
      default:
        throw new GarbledError(`the tag ${tag} is unknown`);
    }
  }

  private enter(tag: number, shell: unknown, length: number, plan: Level['plan']): symbol {
    const start = this.height;
    this.level = { parent: this.level, tag, number: this.objects.push(shell) - 1, start, end: start + length, plan };
    return UNFINISHED;
  }

  /** Most records hold only primitives, and need no level. */
  private readRecord(shape: Shape): unknown {
    const { reader, stack, height } = this;
    const { length } = shape.keys;
    let next = 0;
    while (next < length && isPrimitiveTag(reader.peek())) stack[height + next++] = readPrimitive(reader);
    if (next < length) {
      this.enter(Tag.record, UNFINISHED, length, shape);
      this.height += next;
      return UNFINISHED;
    }
    const record = shape.make(stack, height);
    this.objects.push(record);
    return record;
  }

  private readRows(): symbol {
    const { reader, level } = this;
    const shape = found(this.shapes?.[reader.count()], 'a list of keys');
    const rows = reader.count();
    if (level?.tag !== Tag.array || rows === 0 || this.height + rows > level.end)
      throw new GarbledError('a run of records is out of place');
    const width = shape.keys.length;
    this.makeRows(shape.makerOfMany(), readColumns(reader, rows, width), width);
    return UNFINISHED;
  }

  private makeRows(make: Make, cells: readonly unknown[], width: number): void {
    const { stack, objects } = this;
    for (let at = 0; at < cells.length; at += width) {
      const row = make(cells, at);
      objects.push(row);
      stack[this.height++] = row;
    }
  }

  /** A record or an array is made once its values are there, unless one of them refers back to it. */
  private readAlias(): unknown {
    const { objects } = this;
    const number = this.reader.count();
    if (objects[number] === UNFINISHED) objects[number] = {};
    else if (objects[number] === UNFINISHED_ARRAY) objects[number] = [];
    return found(objects[number], 'an object');
  }

  private readShape(): Shape {
    const keys: string[] = [];
    for (let left = this.reader.length(); left > 0; left--) keys.push(this.reader.string());
    if (keys.includes('__proto__')) throw new GarbledError('a record would change its prototype');
    const shape = new Shape(keys, this.reader.end > LARGE_BYTES);
    this.shapes ??= [];
    this.shapes.push(shape);
    return shape;
  }

  private enterGeneral(): symbol {
    const reader = this.reader;
    const type = found(BUILT_INS[reader.byte()], 'a type');
    const prototype = this.readPrototype();
    const general: General = { type, integrity: reader.byte(), keys: [], attributes: [] };
    const head: unknown[] = [];
    for (let left = reader.length(); left > 0; left--) head.push(readPrimitive(reader));
    const shell = this.create(type, head, prototype);
    const entries = reader.length();
    for (let left = reader.length(); left > 0; left--) {
      general.keys.push(reader.string());
      general.attributes.push(reader.byte());
    }
    return this.enter(Tag.general, shell, entries + general.keys.length, general);
  }

  private create(type: BuiltIn, head: unknown[], prototype: object | null | undefined): object {
    if (prototype === undefined) return type.create(head, this.places);
    if (type === plainObject) return Object.create(prototype);
    return Object.setPrototypeOf(type.create(head, this.places), prototype);
  }

  private readPrototype(): object | null | undefined {
    const source = this.reader.count();
    if (source === Prototype.builtIn) return undefined;
    if (source === Prototype.null) return null;
    this.prototypes ??= [];
    if (source !== Prototype.portable) return found(this.prototypes[source - Prototype.earlier], 'a class');
    const moduleKey = this.reader.string();
    const index = this.reader.count();
    this.isCallingOut = true;
    const { prototype } = findPortable(moduleKey, index);
    this.isCallingOut = false;
    this.prototypes.push(prototype);
    return prototype;
  }

  private finish({ tag, number, start, end, plan }: Level): unknown {
    const { stack } = this;
    const shell = this.objects[number];
    if (shell === UNFINISHED) this.objects[number] = (plan as Shape).make(stack, start);
    else if (shell === UNFINISHED_ARRAY) this.objects[number] = stack.slice(start, end);
    else if (tag === Tag.record) (plan as Shape).fill(shell as Record<string, unknown>, stack, start);
    else if (tag === Tag.array) for (let i = start; i < end; i++) (shell as unknown[]).push(stack[i]);
    else if (tag === Tag.general) finishGeneral(shell as object, stack.slice(start, end), plan as General);
    else {
      this.isCallingOut = true;
      this.objects[number] = (plan as Extension).unpack(stack[start], this);
      this.isCallingOut = false;
      this.strangers?.push(number, this.objects.length - 1);
    }
    return this.objects[number];
  }
}

function finishGeneral(shell: object, items: unknown[], { type, integrity, keys, attributes }: General): void {
  const values = items.splice(items.length - keys.length);
  type.fill?.(shell, items);
  for (let i = 0; i < keys.length; i++) {
    defineProperty(shell, keys[i], values[i], attributes[i], integrity === Integrity.frozen);
  }
  if (integrity === Integrity.frozen) Object.freeze(shell);
  else if (integrity === Integrity.closed) Object.preventExtensions(shell);
}

function found<T>(thing: T | undefined, what: string): T {
  if (thing === undefined) throw new GarbledError(`it names ${what} that is not known here`);
  return thing;
}
