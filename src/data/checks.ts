import { shown } from '../dsm/errors.ts';
import { ELEMENT_TYPES, type ElementType, holdsBigInts, ownElementType, type Value } from '../dsm/shape.ts';

export type Fields = readonly (readonly [name: string, type: ElementType])[];

export function fieldsOf(shape: unknown): Fields {
  const isObject = typeof shape === 'object' && shape !== null && !Array.isArray(shape);
  const fields = isObject ? Object.entries(shape) : [];
  if (fields.length === 0) {
    throw new TypeError(`records needs a shape such as { x: Float64Array, id: Int32Array }, but got ${shown(shape)}.`);
  }
  return fields.map(([name, type]) => {
    if (name === '__proto__') throw new TypeError("The shape of records cannot have a field '__proto__'. Rename it.");
    const own = ownElementType(type);
    if (own !== undefined) return [name, own];
    const names = ELEMENT_TYPES.map((each) => each.name).join(', ');
    throw new TypeError(`The field ${shown(name)} of the shape must be one of ${names}, but it is ${shown(type)}.`);
  });
}

export function lengthOf(from: unknown): number {
  if (Array.isArray(from)) return from.length;
  if (Number.isSafeInteger(from) && (from as number) >= 0) return from as number;
  const message = `records needs an array of rows, or a length that is a whole number from 0 up, but got ${shown(from)}.`;
  throw typeof from === 'number' ? new RangeError(message) : new TypeError(message);
}

/** The value of one field of a row, which is the one with that index. */
export function valueIn(row: unknown, index: number, name: string, type: ElementType): Value {
  if (typeof row !== 'object' || row === null) {
    throw new TypeError(`Row ${index} must be an object with the fields of the shape, but it is ${shown(row)}.`);
  }
  const value = (row as Record<string, unknown>)[name];
  const wanted = holdsBigInts(type) ? 'bigint' : 'number';
  if (typeof value === wanted) return value as Value;
  throw new TypeError(`The field ${shown(name)} of row ${index} must be a ${wanted}, but it is ${shown(value)}.`);
}

export function checkField(fields: readonly string[], field: unknown): void {
  if (typeof field !== 'symbol' && field !== undefined && fields.includes(String(field))) return;
  throw new TypeError(
    `sort needs one of the fields ${fields.map(shown).join(', ')} to sort by, but got ${shown(field)}.`,
  );
}
