// What a kernel has been called with.
import { types } from 'node:util';
import { type Slab, slabOfBuffer } from '../dsm/slab.ts';
import { ARRAY_TYPES, type ArgumentType, type Plan } from './plan.ts';

const LONGEST_ARRAY = 2 ** 31 - 1;

/** Gives one value for each parameter of the plan. */
export function unpacker({ paths }: Plan): (args: unknown[]) => unknown[] {
  const steps = paths.map((path) => path.split('.'));
  return (args) =>
    steps.map((keys) => keys.reduce<unknown>((owner, key) => (owner as Record<string, unknown>)?.[key], args));
}

/** Undefined for what no kernel can take. */
export function typeOf(value: unknown): ArgumentType | undefined {
  if (typeof value === 'number') return Object.is(value | 0, value) ? 'integer' : 'double';
  return typeof value === 'boolean' ? 'boolean' : ARRAY_TYPES.find((type) => value instanceof globalThis[type]);
}

/** The one that holds all the arrays which are not empty. */
export function slabOf(values: readonly unknown[]): Slab | undefined {
  let found: Slab | undefined;
  for (const value of values) {
    if (!isFilledArray(value)) continue;
    const slab = slabAround(value);
    if (slab === undefined || slab !== (found ?? slab)) return undefined;
    found = slab;
  }
  return found;
}

/** Why compiled code cannot take these. */
export function flawOf(values: readonly unknown[], { variables }: Plan): string {
  const odd = values.findIndex((value) => typeOf(value) === undefined);
  if (odd >= 0) return `'${variables[odd]}' is not a number, a boolean or a typed array of numbers`;
  const at = values.findIndex((value) => isFilledArray(value) && slabAround(value) === undefined);
  if (at < 0) return 'it is given no elements, or views from before a shutdown';
  if (!types.isSharedArrayBuffer((values[at] as Uint8Array).buffer))
    return `'${variables[at]}' is not a view of a shared array`;
  return (
    `'${variables[at]}' is not in WebAssembly's memory. That holds 4 GiB of the arrays that \`alloc\` makes once a kernel is ` +
    'defined, if the system grants 10 GiB of addresses for it'
  );
}

function isFilledArray(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array).length > 0;
}

function slabAround({ buffer, length }: Uint8Array): Slab | undefined {
  return length <= LONGEST_ARRAY ? slabOfBuffer(buffer) : undefined;
}
