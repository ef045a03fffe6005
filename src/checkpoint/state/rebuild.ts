// Makes a state from the lines of state.jsonl.
import { Records } from '../../data/records.ts';
import { freezeFamily } from '../../frozen/api.ts';
import { readWhole } from '../files.ts';
import type { Shared } from '../host.ts';
import type { Contents } from '../manifest.ts';
import { type Extent, type Head, type Line, valueOfItem } from './format.ts';
import { prototypeNamed, taskNamed } from './names.ts';

type ViewType = (new (buffer: ArrayBuffer, offset: number, length: number) => object) & { BYTES_PER_ELEMENT?: number };

const NEWLINE = 10;
const VIEW = /^((Int|Uint)(8|16|32)Array|Uint8ClampedArray|Float(16|32|64)Array|Big(Int|Uint)64Array|DataView)$/;
const ERROR = /^(Eval|Range|Reference|Syntax|Type|URI|Aggregate|)Error$/;
const BOXED = ['Number', 'Boolean', 'BigInt', 'String'];

/** Reads and checks the state's two files. What it gives makes the state around the restored arrays. */
export function readState(folder: string, { state, binary }: Contents): (arrays: readonly Shared[]) => unknown {
  const text = Buffer.allocUnsafeSlow(state.bytes);
  readWhole(folder, state, [text]);
  const [head, ...lines] = linesOf(text) as [Head, ...Line[]];
  const buffers = head.buffers.map(({ bytes, maxBytes }) => new ArrayBuffer(bytes, { maxByteLength: maxBytes }));
  const views = buffers.map((buffer) => new Uint8Array(buffer));
  readWhole(folder, binary, views);
  return (arrays) => valueOfItem(head.state, objectsOf(lines, buffers, arrays));
}

function linesOf(text: Buffer): object[] {
  const lines: object[] = [];
  for (let start = 0, end = text.indexOf(NEWLINE); end >= 0; start = end + 1, end = text.indexOf(NEWLINE, start)) {
    lines.push(JSON.parse(text.toString('utf8', start, end)));
  }
  return lines;
}

/** All are made before any is filled, so cycles and depth are no trouble. */
function objectsOf(lines: readonly Line[], buffers: readonly ArrayBuffer[], arrays: readonly Shared[]): object[] {
  const prototypes = new Map<string, object>();
  const objects = lines.map((line) => {
    const object = make(line, buffers, arrays);
    if (line.class === undefined) return object;
    const key = JSON.stringify(line.class);
    if (line.class !== null && !prototypes.has(key)) prototypes.set(key, prototypeNamed(line.class));
    return Object.setPrototypeOf(object, prototypes.get(key) ?? null);
  });
  for (const [number, { type, fields = {} }] of lines.entries()) {
    if (type !== 'SharedRecords') continue;
    const columns = Object.entries(fields).map(([name, item]) => [name, valueOfItem(item, objects)]);
    objects[number] = new Records(Object.fromEntries(columns));
  }
  for (const [number, line] of lines.entries()) if (line.type !== 'SharedRecords') fill(objects[number], line, objects);
  for (const [number, { integrity }] of lines.entries()) {
    if (integrity === 'closed') Object.preventExtensions(objects[number]);
    if (integrity === 'frozen') Object.freeze(objects[number]);
  }
  for (const [number, { integrity }] of lines.entries()) if (integrity === 'deep') freezeFamily(objects[number]);
  return objects;
}

function make(line: Line, buffers: readonly ArrayBuffer[], arrays: readonly Shared[]): object {
  const { type, extent, task } = line;
  const [first, second] = (line.from ?? []).map((item) => valueOfItem(item, [])) as never[];
  if (extent !== undefined)
    return type === 'SharedArray' ? subarrayAt(extent, arrays) : makeBinary(type, extent, buffers);
  if (task !== undefined) return taskNamed(task);
  if (type === 'Object' || type === 'SharedRecords') return {};
  if (type === 'Array') return listWithHoles(first ?? 0);
  if (type === 'Map') return new Map();
  if (type === 'Set') return new Set();
  if (type === 'Date') return new Date(first);
  if (type === 'RegExp') return new RegExp(first, second);
  if (BOXED.includes(type)) return Object(first);
  const error =
    type === 'DOMException' ? new DOMException(first, second) : Reflect.construct(Error, [], builtIn(ERROR, type));
  delete error.stack;
  return error;
}

function subarrayAt([which, offset, length]: Extent, arrays: readonly Shared[]): Shared {
  return arrays[which].subarray(offset, offset + length);
}

function makeBinary(type: string, [which, offset, bytes]: Extent, buffers: readonly ArrayBuffer[]): object {
  const buffer = buffers[which];
  if (type === 'ArrayBuffer') return buffer;
  if (type === 'Buffer') return Buffer.from(buffer, offset, bytes);
  if (type === 'Array') return Array.from(new Float64Array(buffer));
  const View = builtIn(VIEW, type) as ViewType;
  return new View(buffer, offset, bytes / (View.BYTES_PER_ELEMENT ?? 1));
}

function builtIn(allowed: RegExp, name: string): new (...args: never[]) => object {
  const type = allowed.test(name) ? Reflect.get(globalThis, name) : undefined;
  if (type === undefined) throw new Error(`The checkpoint holds a ${name}, which this version of Node does not have.`);
  return type;
}

/** Setting `length` would allocate every slot. */
function listWithHoles(length: number): unknown[] {
  const list: unknown[] = [];
  if (length === 0) return list;
  list[length - 1] = undefined;
  delete list[length - 1];
  return list;
}

function fill(object: object, { type, entries = [], fields = {}, attributes }: Line, objects: readonly object[]): void {
  const values = entries.map((item) => valueOfItem(item, objects));
  for (let index = 0; index < values.length; index++) {
    if (type === 'Map') Map.prototype.set.call(object, values[index], values[++index]);
    else if (type === 'Set') Set.prototype.add.call(object, values[index]);
    else (object as unknown[])[index] = values[index];
  }
  for (const [key, item] of Object.entries(fields)) {
    const letters = attributes !== undefined && Object.hasOwn(attributes, key) ? attributes[key] : 'wec';
    const [writable, enumerable, configurable] = [...'wec'].map((letter) => letters.includes(letter));
    Object.defineProperty(object, key, { value: valueOfItem(item, objects), writable, enumerable, configurable });
  }
}
