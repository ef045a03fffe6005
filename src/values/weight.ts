// What a copy of some values would cost, from a count of their parts. It is far cheaper than the copy: a long list is
// judged by a few of its elements. It runs no code of the user's.
import { types } from 'node:util';
import { Future } from '../base/future.ts';
import { EXTENSION } from './extension.ts';
import { membershipOf } from './families.ts';
import { outlineOf } from './large-records.ts';
import { OwnList } from './own-list.ts';
import { isObject, itemOf } from './primitives.ts';
import { isSharedBuffer } from './shared-buffers.ts';

// In milliseconds, to encode and to decode. They are reckoned and not timed, since a first copy runs cold code.
export const OBJECT_COST = 0.000_4;
/** Beyond that, for any but an array or a plain object. */
const CLASS_COST = 0.001;
const FIELD_COST = 0.000_1;
/** In an object with so many keys that it is a hash table. */
const ENTRY_COST = 0.000_8;
const ELEMENT_COST = 0.000_02;
const STRING_COST = 0.000_08;
const BYTE_COST = 0.000_001;

/** A copy pays unless it costs this many times the work that it moves. Two workers then lose an eighth at most. */
export const BREAK_EVEN = 1.25;

/** A recursion may copy the same data at several levels. */
export const BREAK_EVEN_OF_RECURSION = 1 / 3;

/** What a loop captures costs this many times its copy, since it is also guarded, at both ends. */
export const GUARDING = 2.5;

/** A copy that costs no more than a steal does anyway. */
export const TRIFLE = 0.2;

/** Results that cost less than this in all are not held against a loop. */
export const DEAR_IN_ALL = 2;

const SAMPLES = 8;
/** A view drags its buffer along if that is so many times larger, and large at all. */
const DRAG = { times: 8, bytes: 64 * 1024 };

export class Weight {
  /** In milliseconds. If it is not complete, this is the least that the copy costs. */
  cost = 0;
  isComplete = true;
  /** How many were looked at. */
  objects = 0;
  /** The bytes of a small view, and of the buffer that would come with it. */
  dragged: [view: number, buffer: number] | undefined = undefined;
}

/** For a value that has been encoded. */
export function reckonedCost(objects: number, bytes: number): number {
  return objects * OBJECT_COST + bytes * BYTE_COST;
}

/** Looks at `mostObjects` objects or fewer. Each of `values` counts in full. */
export function weigh(values: readonly unknown[], mostObjects: number): Weight {
  const scale = new Scale();
  for (let i = 0; i < values.length; i++) scale.add(itemOf(values, i), 1);
  return scale.settle(mostObjects);
}

class Scale {
  private readonly weight = new Weight();
  /** The objects still to look at, each with how many like it it stands for. */
  private readonly objects: object[] = [];
  private readonly factors: number[] = [];

  add(value: unknown, factor: number): void {
    if (isObject(value)) {
      this.objects.push(value as object);
      this.factors.push(factor);
    } else if (typeof value === 'string') this.weight.cost += factor * (STRING_COST + value.length * BYTE_COST);
  }

  settle(mostObjects: number): Weight {
    const { objects, factors, weight } = this;
    if (objects.length === 0) return weight;
    const seen = new Set<object>();
    while (objects.length > 0 && seen.size < mostObjects) {
      const object = objects.pop() as object;
      const factor = factors.pop() as number;
      if (seen.size < seen.add(object).size) this.open(object, factor);
    }
    weight.objects = seen.size;
    weight.isComplete = objects.length === 0;
    return weight;
  }

  private open(object: object, factor: number): void {
    this.weight.cost += factor * OBJECT_COST;
    if (types.isProxy(object) || membershipOf(object) !== undefined) return;
    if (Array.isArray(object)) this.addList(object, object.length, factor);
    else if (Object.getPrototypeOf(object) === Object.prototype) this.addFields(object, factor);
    else if (object instanceof OwnList) this.addList(object.items, object.items.length, factor);
    else if (object instanceof Future) this.add(object.value, factor);
    else if (!(EXTENSION in object)) this.addInstance(object, factor);
  }

  private addInstance(object: object, factor: number): void {
    this.weight.cost += factor * CLASS_COST;
    if (ArrayBuffer.isView(object)) this.addView(object, factor);
    else if (types.isArrayBuffer(object)) this.weight.cost += factor * object.byteLength * BYTE_COST;
    else if (types.isMap(object)) this.addEntries(Map.prototype.entries.call(object), object.size, factor);
    else if (types.isSet(object)) this.addEntries(Set.prototype.values.call(object), object.size, factor);
    else this.addFields(object, factor);
  }

  private addFields(object: object, factor: number): void {
    const { count, keys } = outlineOf(object);
    this.weight.cost += factor * count * (count > keys.length ? ENTRY_COST : FIELD_COST);
    for (const key of keys)
      this.add(Object.getOwnPropertyDescriptor(object, key)?.value, (factor * count) / keys.length);
  }

  /** The sample that is opened first stands only for itself, so what all the elements share counts once. */
  private addList(list: readonly unknown[], length: number, factor: number): void {
    const samples = Math.min(list.length, SAMPLES);
    this.weight.cost += factor * length * ELEMENT_COST;
    for (let sample = samples - 1; sample >= 0; sample--) {
      const standsFor = sample === 0 ? 1 : (length - 1) / (samples - 1);
      this.add(itemOf(list, Math.floor((sample * list.length) / samples)), factor * standsFor);
    }
  }

  private addEntries(entries: Iterable<unknown>, size: number, factor: number): void {
    const first: unknown[] = [];
    for (const entry of entries) if (first.push(entry) === SAMPLES) break;
    this.weight.cost += factor * size * FIELD_COST;
    this.addList(first, size, factor);
  }

  private addView(view: ArrayBufferView, factor: number): void {
    const { buffer, byteLength } = view;
    if (isSharedBuffer(buffer)) return;
    if (Buffer.isBuffer(view)) this.weight.cost += factor * byteLength * BYTE_COST;
    else this.add(buffer, factor);
    const drags = !Buffer.isBuffer(view) && buffer.byteLength > Math.max(DRAG.bytes, DRAG.times * byteLength);
    if (drags) this.weight.dragged = [byteLength, buffer.byteLength];
  }
}
