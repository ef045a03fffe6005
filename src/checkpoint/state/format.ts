// The lines of state.jsonl in version 1. This shares nothing with the wire encoding, which is free to change.

/** What JSON has no form for is a list: an object by its number, or a tagged text. */
export type Item =
  string | number | boolean | null | [object: number] | [tag: 'undefined' | 'number' | 'bigint', string?];

/** The first line. The buffers lie one after another in state.bin. */
export interface Head {
  readonly state: Item;
  readonly buffers: readonly { readonly bytes: number; readonly maxBytes?: number }[];
}

/** Something that a module defines. */
export interface Name {
  readonly name: string;
  readonly module: string;
  /** Its place among the tasks or the portable classes of that module. */
  readonly index: number;
}

/** Part of a buffer, in bytes, or of a shared array, in elements. */
export type Extent = [which: number, offset: number, length: number];

/** Each further line is one object. They are numbered from 0. */
export interface Line {
  type: string;
  /** What it is made from, such as the time of a Date. */
  from?: Item[];
  extent?: Extent;
  task?: Name;
  /** A portable class, or null for no prototype. */
  class?: Name | null;
  /** The elements of a list or Set, or the keys and values of a Map in turn. */
  entries?: Item[];
  fields?: Record<string, Item>;
  /** For the fields that lack any: which of (w)ritable, (e)numerable and (c)onfigurable they are. */
  attributes?: Record<string, string>;
  /** 'deep' is what untied's `freeze` has reached. */
  integrity?: 'closed' | 'frozen' | 'deep';
}

export function itemOfPrimitive(value: unknown): Item {
  if (value === undefined) return ['undefined'];
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (Object.is(value, -0)) return ['number', '-0'];
  return typeof value === 'number' && !Number.isFinite(value) ? ['number', String(value)] : (value as Item);
}

export function valueOfItem(item: Item, objects: readonly unknown[]): unknown {
  if (!Array.isArray(item)) return item;
  const [tag, text] = item;
  if (typeof tag === 'number') return objects[tag];
  if (tag === 'undefined') return undefined;
  return tag === 'bigint' ? BigInt(text as string) : Number(text);
}
