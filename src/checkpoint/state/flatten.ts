// Turns a state into the lines of state.jsonl. It takes what the codec takes, but for what means nothing in another run.
import { endianness } from 'node:os';
import { types } from 'node:util';
import { definitionOf } from '../../coroutine/definition.ts';
import { Records } from '../../data/records.ts';
import { isSharedArray } from '../../dsm/brands.ts';
import type { StoredOptions } from '../../dsm/shape.ts';
import { type BuiltIn, plainArray } from '../../values/built-ins.ts';
import { classify, isSimpleArray, NO_LIMIT } from '../../values/classify.ts';
import { Refusal } from '../../values/errors.ts';
import { EXTENSION, type Extension, TAGS } from '../../values/extension.ts';
import { membershipOf, nativeMembershipOf } from '../../values/families.ts';
import { Numbering } from '../../values/numbering.ts';
import { type Level, pathOf } from '../../values/path.ts';
import { isObject } from '../../values/primitives.ts';
import { ownProperties } from '../../values/properties.ts';
import { isSharedBuffer } from '../../values/shared-buffers.ts';
import { Attribute } from '../../values/wire.ts';
import { host, type Place, type Shared } from '../host.ts';
import { type Extent, type Head, type Item, itemOfPrimitive, type Line } from './format.ts';
import { nameOfClass, nameOfTask } from './names.ts';
import { Stretches } from './stretches.ts';

/** A list of so many numbers is stored as doubles. */
const LONG_LIST = 256;
const CHARACTERS_IN_A_WRITE = 2 ** 20;
const OF_ONE_RUN = 'It means nothing in another run: leave it out of the state, and make it anew after restore.';

/** A copy, but for the contents of the shared arrays. */
export interface FlatState {
  readonly text: readonly Uint8Array[];
  readonly buffers: readonly Uint8Array[];
  readonly arrays: readonly { readonly elements: Shared; readonly options: StoredOptions | undefined }[];
}

export function flatten(state: unknown): FlatState {
  if (endianness() !== 'LE') throw new Error('Checkpoints need a little-endian machine.');
  return new Flattener().flatten(state);
}

class Flattener {
  private readonly objects = new Numbering<object>();
  /** For each object, where it was first met. */
  private readonly places: (Level | undefined)[] = [];
  private readonly buffers = new Stretches<ArrayBuffer>();
  private readonly arrays = new Stretches<Place>();
  private place: Level | undefined = undefined;

  flatten(state: unknown): FlatState {
    const lines: Line[] = [];
    const root = this.naming(() => this.itemOf(state));
    for (const value of this.objects.items) {
      this.place = this.places[lines.length];
      lines.push(this.naming(() => this.lineOf(value)));
    }
    const stretches = this.buffers.merge();
    const arrays = this.arrays
      .merge()
      .map(({ source, start, end }) => ({ elements: source.whole.subarray(start, end), options: source.options }));
    const head: Head = {
      state: root,
      buffers: stretches.map(({ source, start, end }) => ({
        bytes: end - start,
        maxBytes: source.resizable ? source.maxByteLength : undefined,
      })),
    };
    const buffers = stretches.map(({ source, start, end }) => new Uint8Array(source, start, end - start).slice());
    return { text: textOf([head, ...lines]), buffers, arrays };
  }

  private naming<T>(step: () => T): T {
    try {
      return step();
    } catch (problem) {
      if (!(problem instanceof Refusal)) throw problem;
      const advice = problem.advice ?? 'Store plain data in its place, or register its class with portable(TheClass).';
      const path = pathOf('state', this.place, problem.key);
      throw new TypeError(`${path} is ${problem.what}, which cannot be saved in a checkpoint. ${advice}`);
    }
  }

  private itemOf(value: unknown, level?: Level): Item {
    if (typeof value === 'symbol') {
      this.place = level;
      throw new Refusal('a symbol', 'Use a string.');
    }
    if (!isObject(value)) return itemOfPrimitive(value);
    const known = this.objects.numberOf(value);
    if (known >= 0) return [known];
    this.places.push(level && { ...level });
    return [this.objects.add(value)];
  }

  /** `keys` are those of the last values. */
  private itemsOf(kind: Level['kind'], values: readonly unknown[], keys: readonly string[]): Item[] {
    const level = { parent: this.place, kind, items: values, length: values.length, keys, next: 0, isUsers: false };
    return Array.from(values, (value) => {
      level.next++;
      return this.itemOf(value, level);
    });
  }

  private lineOf(value: object): Line {
    if (types.isProxy(value)) throw new Refusal('a Proxy', 'Store its target, or a plain copy.');
    const extension = (value as { [EXTENSION]?: Extension })[EXTENSION];
    if (extension !== undefined) return this.lineOfOwnType(value, extension);
    if (ArrayBuffer.isView(value) && isSharedBuffer(value.buffer))
      throw new Refusal('a view of shared memory', 'Store the shared array, or a copy from .slice().');
    const family = membershipOf(value)?.family;
    const integrity = family?.isNative === false ? 'deep' : integrityOf(value);
    const isFrozen = integrity === 'deep' || integrity === 'frozen';
    if (isSimpleArray(value, NO_LIMIT, isFrozen)) return { ...this.lineOfList(value), integrity };
    return { ...this.lineOfOther(value, isFrozen && Object.isFrozen(value)), integrity };
  }

  private lineOfOwnType(value: object, { tag }: Extension): Line {
    if (isSharedArray(value)) return { type: 'SharedArray', extent: this.extentOfShared(value) };
    if (tag === TAGS.task) return { type: 'Task', task: nameOfTask(definitionOf(value, 'checkpoint')) };
    if (value instanceof Records) {
      const keys = Object.keys(value.columns);
      return { type: 'SharedRecords', fields: byKey(keys, this.itemsOf('object', Object.values(value.columns), keys)) };
    }
    const kind = /Mutex|Channel|Barrier/.exec(value.constructor.name)?.[0].toLowerCase() ?? 'handle or an op';
    throw new Refusal(`a ${kind}`, OF_ONE_RUN);
  }

  private extentOfShared(array: Shared): Extent {
    try {
      const place = host.placeOf(array);
      return this.arrays.claim(place.memory, place, place.offset, array.length);
    } catch (error) {
      throw new Refusal('a shared array that is gone', (error as Error).message);
    }
  }

  private lineOfList(list: readonly unknown[]): Line {
    if (list.length < LONG_LIST || !list.every((item) => typeof item === 'number'))
      return { type: 'Array', entries: this.itemsOf('object', list, []) };
    const { buffer } = Float64Array.from(list);
    return { type: 'Array', extent: this.buffers.claim(buffer, buffer, 0, buffer.byteLength) };
  }

  private lineOfOther(value: object, isFrozen: boolean): Line {
    const { type, portable, isBare } = classifyForStoring(value);
    const name = type.prototype.constructor.name;
    const entries = type.entries?.(value) ?? [];
    const { keys, values, attributes } = ownProperties(
      value,
      type.keys?.(value) ?? Reflect.ownKeys(value),
      !!type.isError,
    );
    const line: Line = { type: name, ...this.headOf(value, type, name) };
    if (portable !== undefined || isBare) line.class = portable === undefined ? null : nameOfClass(portable);
    const items = this.itemsOf(name === 'Map' ? 'map' : 'set', entries.concat(values), keys);
    if (entries.length > 0) line.entries = items.slice(0, entries.length);
    if (keys.length > 0) line.fields = byKey(keys, items.slice(entries.length));
    // Freezing it again takes these away.
    const implied = isFrozen ? Attribute.writable | Attribute.configurable : 0;
    for (const [index, key] of keys.entries()) {
      if ((attributes[index] | implied) === Attribute.all) continue;
      line.attributes ??= Object.create(null) as Record<string, string>;
      line.attributes[key] = lettersOf(attributes[index]);
    }
    return line;
  }

  private headOf(value: object, type: BuiltIn, name: string): Pick<Line, 'from' | 'extent'> {
    // For what it refuses, such as a detached buffer.
    type.head(value, () => 0);
    if (types.isArrayBuffer(value)) return { extent: this.buffers.claim(value, value, 0, value.byteLength) };
    if (ArrayBuffer.isView(value)) {
      const { buffer, byteOffset, byteLength } = value as ArrayBufferView<ArrayBuffer>;
      // A Buffer may lie in a pool, among other people's bytes.
      if (name !== 'Buffer') this.buffers.claim(buffer, buffer, 0, buffer.byteLength);
      return { extent: this.buffers.claim(buffer, buffer, byteOffset, byteLength) };
    }
    return { from: sourcesOf(value, type, name)?.map(itemOfPrimitive) };
  }
}

function classifyForStoring(value: object): ReturnType<typeof classify> {
  try {
    return classify(value, Object.getPrototypeOf(value), false);
  } catch (problem) {
    const nodeBound = nativeMembershipOf(value)?.family.nodeBound;
    throw nodeBound === undefined ? problem : new Refusal(nodeBound, 'Store its bytes in its place.');
  }
}

function sourcesOf(value: object, type: BuiltIn, name: string): unknown[] | undefined {
  if (type === plainArray) return [(value as unknown[]).length];
  if (name === 'Date') return [Date.prototype.getTime.call(value)];
  if (name === 'RegExp') return [(value as RegExp).source, (value as RegExp).flags];
  if (name === 'DOMException') return [String((value as Error).message), String((value as Error).name)];
  return types.isBoxedPrimitive(value) ? [type.prototype.valueOf.call(value)] : undefined;
}

function integrityOf(value: object): Line['integrity'] {
  if (Object.isExtensible(value)) return undefined;
  return Object.isFrozen(value) ? 'frozen' : 'closed';
}

function lettersOf(attributes: number): string {
  const letter = (bit: number, name: string): string => (attributes & bit ? name : '');
  return letter(Attribute.writable, 'w') + letter(Attribute.enumerable, 'e') + letter(Attribute.configurable, 'c');
}

/** With no prototype, `__proto__` is a key like any other. */
function byKey(keys: readonly string[], items: readonly Item[]): Record<string, Item> {
  const fields: Record<string, Item> = Object.create(null);
  for (const [index, key] of keys.entries()) fields[key] = items[index];
  return fields;
}

function textOf(lines: readonly object[]): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  let text = '';
  for (const line of lines) {
    text += `${JSON.stringify(line)}\n`;
    if (text.length < CHARACTERS_IN_A_WRITE) continue;
    chunks.push(Buffer.from(text));
    text = '';
  }
  return [...chunks, Buffer.from(text)];
}
