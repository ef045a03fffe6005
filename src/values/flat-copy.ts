// Copies small arguments on their own thread, several times as fast as an encoding and a decoding.
import { types } from 'node:util';
import { isSimpleArray, NO_LIMIT, simpleValuesOf } from './classify.ts';
import { isReference } from './families.ts';
import { isLike, mayBeModel, useHiddenClasses } from './hidden-classes.ts';
import { isCopyOfItself, isObject, itemOf } from './primitives.ts';
import { type Make, Shape } from './shapes.ts';

const MOST_PARTS = 64;

const MOST_MODELS = 4;
/** Some records can have no model, and V8 may retire the hidden class of one. */
const MISSES_FOR_A_LESSON = 64;

/** A record that only this module has, and so stays simple. */
interface Model {
  readonly record: object;
  readonly width: number;
  readonly make: Make;
}

const models: Model[] = [];
let misses = 0;

/** Gives undefined unless each item needs no copy, or is a small array or record of things that need none. */
export function flatCopyOf(list: readonly unknown[]): readonly unknown[] | undefined {
  let copies: unknown[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    const model = modelOf(item);
    if (model === undefined && needsNoCopy(item)) continue;
    copies ??= list.slice();
    const first = list.indexOf(item);
    if (first < index) copies[index] = copies[first];
    else copies[index] = model === undefined ? copyOf(item) : copyLike(model, item as object);
    if (copies[index] === undefined) return undefined;
  }
  return copies ?? list;
}

function needsNoCopy(value: unknown): boolean {
  if (!isObject(value)) return isCopyOfItself(value);
  return !types.isProxy(value) && isReference(value);
}

function copyOf(value: unknown): object | undefined {
  if (!isObject(value) || types.isProxy(value)) return undefined;
  if (Array.isArray(value))
    return value.length <= MOST_PARTS && isSimpleArray(value, NO_LIMIT) && areFlat(value) ? [...value] : undefined;
  if (Object.getPrototypeOf(value) !== Object.prototype) return undefined;
  const keys = Object.getOwnPropertyNames(value);
  const values = keys.length <= MOST_PARTS ? simpleValuesOf(value, keys, false) : undefined;
  if (values === undefined || !areFlat(values)) return undefined;
  if (misses++ % MISSES_FOR_A_LESSON === 0) learn(value, keys, values);
  return { ...value };
}

function learn(sample: object, keys: string[], values: unknown[]): void {
  useHiddenClasses();
  if (!mayBeModel(sample, keys)) return;
  const make = new Shape(keys, true).makerOfMany();
  // It must keep no frozen value alive.
  const record = make(
    values.map((value) => (typeof value === 'number' ? value : null)),
    0,
  );
  if (isLike(sample, record) && models.push({ record, width: keys.length, make }) > MOST_MODELS) models.shift();
}

function modelOf(value: unknown): Model | undefined {
  if (!isObject(value)) return undefined;
  for (const model of models) if (isLike(value, model.record)) return model;
  return undefined;
}

/** Indices are no part of a hidden class. */
function copyLike({ width, make }: Model, record: object): object | undefined {
  const values = Object.values(record);
  if (values.length !== width) return copyOf(record);
  return areFlat(values) ? make(values, 0) : undefined;
}

function areFlat(parts: readonly unknown[]): boolean {
  for (let index = 0; index < parts.length; index++) if (!needsNoCopy(itemOf(parts, index))) return false;
  return true;
}
