import { types } from 'node:util';
import type { Span } from './blocks.ts';
import { BUILT_INS, map, plainObject, sharedMemory } from './built-ins.ts';
import { type Classification, classify, isPrototypeFor, isSimpleArray, simpleValuesOf } from './classify.ts';
import { Overflow, Refusal, UnknownClass } from './errors.ts';
import {
  EXTENSION,
  type Extension,
  extensionWithTag,
  type Need,
  type Packing,
  type Purpose,
  TAGS,
} from './extension.ts';
import { type Family, type Membership, membershipOf, nativeMembershipOf } from './families.ts';
import { isLike, useHiddenClasses } from './hidden-classes.ts';
import { type KeyList, KeyLists, offerModel } from './key-lists.ts';
import { keptOutlineOf, noteKeys } from './large-records.ts';
import { writeNumbers } from './number-arrays.ts';
import { Numbering } from './numbering.ts';
import { OwnList } from './own-list.ts';
import type { Level } from './path.ts';
import type { PortableClass } from './portable-classes.ts';
import { isCopyOfItself, isObject, itemOf, writePrimitive } from './primitives.ts';
import { dataOf, ownProperties, salvageProperties } from './properties.ts';
import { LEAST_ROWS, Rows } from './rows.ts';
import { isSharedBuffer } from './shared-buffers.ts';
import { Integrity, Prototype, Tag } from './wire.ts';
import type { Writer } from './writer.ts';

const NO_KEYS: readonly string[] = [];
const MANY_OBJECTS = { inOneValue: 256, inAll: 4096 };
/** Of a record with many keys: a length, two characters and a tag. */
const LEAST_FIELD_BYTES = 4;

/** After so many short runs in a row, the rest of an array takes the general way. */
const MOST_SHORT_RUNS = 4;

let objectsUntilMany = MANY_OBJECTS.inAll;

/** The state before a property of an error that must arrive, to go back to if that property cannot. */
interface Checkpoint {
  readonly outer: Checkpoint | undefined;
  readonly level: Level;
  position: number;
  /** Of the tables. */
  sizes: number[];
  /** What the property is, if it is being sent as plain data. */
  instance: string | undefined;
}

/** For the encoding of a frozen value. */
export interface Freezing {
  /** Undefined while it is being frozen. Other families are then only noted, so no runtime is needed. */
  readonly family: Family | undefined;
  readonly others: Family[];
  /** The first and the last number of each run of objects that are the runtime's own, or another family's. */
  readonly strangers: number[];
}

/** One walk over one value. It keeps its own stack, so depth is no limit. */
export class Encoder implements Packing {
  readonly purpose: Purpose;
  readonly needs: Need[] = [];
  readonly spans: Span[] = [];
  /** After a refusal, where the walk was. */
  level: Level | undefined = undefined;
  private readonly writer: Writer;
  readonly objects = new Numbering<object>();
  private readonly freezing: Freezing | undefined;
  private readonly keyLists = new KeyLists();
  private readonly classes: PortableClass[] = [];
  /** The numbers of the objects that are being packed, in rising order. */
  private readonly packing: number[] = [];
  private details: Numbering<unknown> | undefined = undefined;
  private checkpoint: Checkpoint | undefined = undefined;

  constructor(writer: Writer, purpose: Purpose, freezing?: Freezing) {
    this.freezing = freezing;
    this.writer = writer;
    this.purpose = purpose;
  }

  need(kind: Need['kind'], detail: unknown): number {
    this.details ??= new Numbering();
    const known = this.details.numberOf(detail);
    if (known >= 0 && this.needs[known].kind === kind) return known;
    this.needs.push({ kind, detail });
    return this.details.add(detail);
  }

  refuse(what: string): never {
    throw new Refusal(what, '');
  }

  /** `isList` says that the value is known to be a simple array. */
  write(value: unknown, isList: boolean): void {
    if (isList) {
      this.objects.add(value as object);
      this.openArray(value as unknown[], false);
    } else if (isObject(value)) this.open(value);
    else writePrimitive(this.writer, value);
    while (this.level !== undefined) {
      try {
        this.walk();
      } catch (problem) {
        this.recover(problem);
      }
    }
  }

  private walk(): void {
    for (let level = this.level; level !== undefined; level = this.level) {
      const checkpoint = this.checkpoint?.level === level ? this.checkpoint : undefined;
      if (level.mayHaveRuns) this.writeRuns(level);
      while (level.next < level.length && this.level === level) {
        if (checkpoint !== undefined) this.save(checkpoint);
        const item = level.isUsers ? itemOf(level.items, level.next++) : level.items[level.next++];
        if (isObject(item)) this.open(item);
        else writePrimitive(this.writer, item);
      }
      if (this.level !== level) continue;
      if (checkpoint !== undefined) this.checkpoint = checkpoint.outer;
      if (level.kind === 'extension') this.closeExtension();
      this.level = level.parent;
    }
  }

  private enter(kind: Level['kind'], items: readonly unknown[], keys: readonly string[], isUsers = false): Level {
    this.level = { parent: this.level, kind, items, length: items.length, keys, next: 0, isUsers, mayHaveRuns: false };
    return this.level;
  }

  /** Writes the head of an object, and enters it. */
  private open(value: object): void {
    const known = this.objects.numberOf(value);
    if (known >= 0) {
      this.writeAlias(known);
      return;
    }
    const number = this.objects.add(value);
    if (number === MANY_OBJECTS.inOneValue || --objectsUntilMany === 0) {
      objectsUntilMany = MANY_OBJECTS.inAll;
      useHiddenClasses();
    }
    const membership = membershipOf(value);
    if (membership !== undefined && membership.family !== this.freezing?.family) {
      this.openMember(membership, number);
      return;
    }
    const list = this.keyLists.guess(value);
    if (list !== undefined) this.openRecord(list.keys, Object.values(value), list);
    else if (types.isProxy(value)) throw new Refusal('a Proxy', 'Pass its target, or a plain copy.');
    else if (isSimpleArray(value, this.writer, this.freezing !== undefined)) this.openArray(value, true);
    else if (value instanceof OwnList) this.openArray(value.toSend(), false);
    else this.openObject(value, number);
  }

  private openObject(value: object, number: number): void {
    const prototype = Object.getPrototypeOf(value);
    const isPlainHere = prototype === Object.prototype;
    if (isPlainHere && this.openIfSimple(value)) return;
    const extension = extensionOf(value);
    if (extension !== undefined) this.openExtension(value, number, extension);
    else if (isPlainHere || !isPrototypeFor(plainObject, prototype) || !this.openIfSimple(value))
      this.openOther(value, prototype, number);
  }

  private openIfSimple(record: object): boolean {
    if (this.writer.mayGiveUp) this.writer.expect(LEAST_FIELD_BYTES * (keptOutlineOf(record)?.count ?? 0));
    const keys = Object.getOwnPropertyNames(record);
    noteKeys(record, keys);
    this.writer.expect(keys.length);
    const list = this.keyLists.find(keys);
    if (list?.model !== undefined && isLike(record, list.model)) {
      this.openRecord(keys, Object.values(record), list);
      return true;
    }
    const values = simpleValuesOf(record, keys, this.freezing !== undefined);
    if (values !== undefined) offerModel(this.openRecord(keys, values, list), record);
    return values !== undefined;
  }

  private openOther(value: object, prototype: object | null, number: number): void {
    let classification: Classification;
    try {
      classification = classify(value, prototype, this.purpose === 'result');
    } catch (problem) {
      const membership = extensionWithTag(TAGS.member) && nativeMembershipOf(value);
      if (membership !== undefined) this.openMember(membership, number);
      else if (!(problem instanceof UnknownClass && this.openAsData(value, problem))) throw problem;
      return;
    }
    this.openGeneral(value, classification);
  }

  /** What hangs on an error that must arrive is of more use as plain data than not at all. */
  private openAsData(instance: object, { what }: Refusal): boolean {
    const { checkpoint } = this;
    if (checkpoint === undefined) return false;
    const { keys, values } = dataOf(instance);
    if (keys.length === 0) return false;
    if (this.level === checkpoint.level) checkpoint.instance = what;
    this.openRecord(keys, values, this.keyLists.find(keys));
    return true;
  }

  private openMember(membership: Membership, number: number): void {
    const { freezing } = this;
    freezing?.others.push(membership.family);
    if (freezing === undefined || freezing.family !== undefined) {
      this.openExtension(membership, number, extensionWithTag(TAGS.member) as Extension);
      return;
    }
    freezing.strangers.push(number, number);
    this.writer.byte(Tag.undefined);
  }

  private closeExtension(): void {
    const number = this.packing.pop() as number;
    this.freezing?.strangers.push(number, this.objects.items.length - 1);
  }

  private writeAlias(number: number): void {
    // An extension rebuilds its object from finished parts, so the object cannot be one of them.
    if (this.packing.includes(number)) throw new Refusal('a handle or function that holds itself', 'Break the cycle.');
    this.writer.byte(Tag.alias);
    this.writer.count(number);
  }

  private openArray(array: readonly unknown[], isUsers: boolean): void {
    if (writeNumbers(this.writer, array)) return;
    this.writer.byte(Tag.array);
    this.writer.count(array.length);
    this.enter('object', array, NO_KEYS, isUsers).mayHaveRuns = array.length > LEAST_ROWS;
  }

  /** Writes the array's first items for as long as they are flat records, most of them in runs. */
  private writeRuns(level: Level): void {
    level.mayHaveRuns = false;
    if (!isObject(itemOf(level.items, 0))) return;
    if (level.length >= MANY_OBJECTS.inOneValue) useHiddenClasses();
    const rows = new Rows(this.writer, this.keyLists, this.objects, this.freezing?.family);
    for (let misses = 0; misses < MOST_SHORT_RUNS && level.next < level.length; ) {
      const model = itemOf(level.items, level.next++);
      if (isObject(model)) this.open(model);
      else writePrimitive(this.writer, model);
      if (this.level !== level) return;
      misses = rows.write(level) < LEAST_ROWS ? misses + 1 : 0;
    }
  }

  private openRecord(keys: readonly string[], values: unknown[], earlier: KeyList | undefined): KeyList {
    const { writer } = this;
    if (earlier !== undefined) {
      writer.byte(Tag.recordLike);
      writer.count(earlier.number);
    } else {
      writer.byte(Tag.record);
      writer.count(keys.length);
      for (const key of keys) writer.string(key);
    }
    // Most records hold only primitives, and need no level.
    let next = 0;
    while (next < values.length && isCopyOfItself(values[next])) writePrimitive(writer, values[next++]);
    if (next < values.length) this.enter('object', values, keys).next = next;
    return earlier ?? this.keyLists.add(keys);
  }

  private openExtension(value: object, number: number, extension: Extension): void {
    const packed = extension.pack(value, this);
    this.writer.byte(Tag.extension);
    this.writer.count(extension.tag);
    this.packing.push(number);
    this.enter('extension', [packed], NO_KEYS);
  }

  private openGeneral(value: object, { type, portable, isBare }: Classification): void {
    const writer = this.writer;
    const mustArrive = type.isError === true && this.purpose === 'result';
    const head = type.head(value, (span) => this.addSpan(span));
    writer.expect(type.leastBytes?.(value) ?? 0);
    const entries = type.entries?.(value) ?? [];
    const { keys, attributes, values } = mustArrive
      ? salvageProperties(value, (portable ?? type).prototype)
      : ownProperties(value, type.keys?.(value) ?? Reflect.ownKeys(value), type.isError === true);
    writer.byte(Tag.general);
    writer.byte(BUILT_INS.indexOf(type));
    if (portable !== undefined) this.writeClass(portable);
    else writer.count(isBare ? Prototype.null : Prototype.builtIn);
    writer.byte(this.freezing === undefined ? integrityOf(value) : Integrity.open);
    writer.count(head.length);
    for (const part of head) writePrimitive(writer, part);
    writer.count(entries.length);
    writer.count(keys.length);
    for (let i = 0; i < keys.length; i++) {
      writer.string(keys[i]);
      writer.byte(attributes[i]);
    }
    const items = entries.length === 0 ? values : entries.concat(values);
    const level = this.enter(type === map ? 'map' : 'set', items, keys);
    if (mustArrive) this.checkpoint = { outer: this.checkpoint, level, position: 0, sizes: [], instance: undefined };
  }

  private addSpan(span: Span): number {
    this.writer.expect(span.end - span.start);
    return this.spans.push(span) - 1;
  }

  private writeClass(portable: PortableClass): void {
    const known = this.classes.indexOf(portable);
    this.writer.count(known >= 0 ? Prototype.earlier + known : Prototype.portable);
    if (known >= 0) return;
    this.classes.push(portable);
    this.need('module', portable.moduleKey);
    this.writer.string(portable.moduleKey);
    this.writer.count(portable.index);
  }

  private tables(): unknown[][] {
    return [this.objects.items, this.needs, this.spans, this.keyLists.items, this.classes, this.packing];
  }

  private save(checkpoint: Checkpoint): void {
    checkpoint.instance = undefined;
    checkpoint.position = this.writer.position;
    checkpoint.sizes = this.tables().map((table) => table.length);
  }

  /** Puts a note in place of the property of the innermost error that holds the problem. */
  private recover(problem: unknown): void {
    const checkpoint = this.checkpoint;
    if (checkpoint === undefined || !(problem instanceof Refusal)) throw problem;
    const isDirect = this.level === checkpoint.level && problem.key === undefined;
    this.objects.truncate(checkpoint.sizes[0]);
    for (const [i, table] of this.tables().entries()) table.length = checkpoint.sizes[i];
    this.keyLists.forgetLatest();
    this.details?.truncate(this.needs.length);
    this.writer.position = checkpoint.position;
    this.level = checkpoint.level;
    const cause = checkpoint.instance ?? `${isDirect ? '' : 'it holds '}${problem.what}`;
    const reason = problem instanceof Overflow ? 'too large' : cause;
    writePrimitive(this.writer, `[not portable: ${reason}]`);
  }
}

function extensionOf(value: object): Extension | undefined {
  const extension = (value as { [EXTENSION]?: Extension })[EXTENSION];
  if (extension !== undefined || !ArrayBuffer.isView(value) || !isSharedBuffer(value.buffer)) return extension;
  const ofArrays = extensionWithTag(TAGS.view);
  const isUsers = types.isSharedArrayBuffer(value.buffer) && ofArrays?.owns?.(value.buffer) === false;
  if (!isUsers && !types.isTypedArray(value)) return undefined;
  const forViews = (isUsers ? extensionWithTag(TAGS.sharedView) : undefined) ?? ofArrays;
  if (forViews === undefined) throw sharedMemory('a view of a SharedArrayBuffer');
  return forViews;
}

function integrityOf(value: object): number {
  if (Object.isExtensible(value)) return Integrity.open;
  return Object.isFrozen(value) ? Integrity.frozen : Integrity.closed;
}
