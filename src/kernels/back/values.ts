// Expressions with types, in which every conversion and every check is a node.
import type { ArrayType } from '../plan.ts';

/**
 * An `integer` is held in 64 bits, is never -0, and lies from `lo` to `hi`, which are safe integers. A value of the kind
 * `none` is never had: JavaScript would have `undefined` there, so the code exits.
 */
export interface Type {
  readonly kind: 'integer' | 'double' | 'boolean' | 'none';
  readonly lo: number;
  readonly hi: number;
}

/**
 * Beside the operators of JavaScript and the functions of Math, `op` is one of these:
 *
 * - `constant`, `variable`, `length` and `element`, whose `detail` is the number, or the id of the variable or array
 * - `negate`, `truth`, `toDouble`, `toInteger` (of a boolean) and `wrap` (to 32 bits, as `| 0` does)
 * - `narrow`, which exits unless its operand is a whole number in its own range
 * - `notMinusZero`, which exits if JavaScript would have -0 for its operand, and `notZero`
 * - `exit`
 */
export interface Value {
  readonly op: string;
  readonly type: Type;
  readonly args: readonly Value[];
  readonly detail: number;
}

export const DOUBLE: Type = { kind: 'double', lo: Number.NEGATIVE_INFINITY, hi: Number.POSITIVE_INFINITY };
export const BOOLEAN: Type = { kind: 'boolean', lo: 0, hi: 1 };
export const NONE: Type = { kind: 'none', lo: 0, hi: 0 };
export const INT32 = integer(-(2 ** 31), 2 ** 31 - 1);
export const UINT32 = integer(0, 2 ** 32 - 1);
export const SAFE = integer(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
export const LENGTH = integer(0, INT32.hi);

export const ELEMENTS: Record<ArrayType, { readonly size: number; readonly type: Type }> = {
  Int8Array: { size: 1, type: integer(-128, 127) },
  Uint8Array: { size: 1, type: integer(0, 255) },
  Uint8ClampedArray: { size: 1, type: integer(0, 255) },
  Int16Array: { size: 2, type: integer(-32_768, 32_767) },
  Uint16Array: { size: 2, type: integer(0, 65_535) },
  Int32Array: { size: 4, type: INT32 },
  Uint32Array: { size: 4, type: UINT32 },
  Float32Array: { size: 4, type: DOUBLE },
  Float64Array: { size: 8, type: DOUBLE },
};

export const EXIT = node('exit', NONE);

export function integer(lo: number, hi: number): Type {
  return { kind: 'integer', lo: lo + 0, hi: hi + 0 };
}

export function node(op: string, type: Type, args: readonly Value[] = [], detail = 0): Value {
  return { op, type, args, detail };
}

export function number(value: number): Value {
  const isInteger = Number.isSafeInteger(value) && !Object.is(value, -0);
  return node('constant', isInteger ? integer(value, value) : DOUBLE, [], value);
}

export function isWithin(inner: Type, outer: Type): boolean {
  return inner.kind === 'integer' && inner.lo >= outer.lo && inner.hi <= outer.hi;
}

/** Undefined for a boolean and a number. */
export function joined(a: Type, b: Type): Type | undefined {
  if (a.kind === 'none' || b.kind === 'none') return a.kind === 'none' ? b : a;
  if (a.kind === 'boolean' || b.kind === 'boolean') return a.kind === b.kind ? a : undefined;
  return a.kind === 'double' || b.kind === 'double' ? DOUBLE : integer(Math.min(a.lo, b.lo), Math.max(a.hi, b.hi));
}

export function toNumber(value: Value): Value {
  return value.type.kind === 'boolean' ? node('toInteger', integer(0, 1), [value]) : value;
}

export function toDouble(value: Value): Value {
  if (value.type.kind === 'double' || value.type.kind === 'none') return value;
  return value.op === 'constant'
    ? node('constant', DOUBLE, [], value.detail)
    : node('toDouble', DOUBLE, [toNumber(value)]);
}

/** For a type that was joined with its own. */
export function converted(value: Value, type: Type): Value {
  return type.kind === 'double' ? toDouble(value) : value;
}

export function wrapped(value: Value): Value {
  const numeric = toNumber(value);
  return isWithin(numeric.type, INT32) || numeric.type.kind === 'none' ? numeric : node('wrap', INT32, [numeric]);
}

/** Guesses that an integer has 32 bits. */
export function narrowed(value: Value): Value {
  if (isWithin(value.type, INT32)) return value;
  return node('narrow', integer(value.type.lo < 0 ? INT32.lo : 0, INT32.hi), [value]);
}

/** It and all below it. */
export function partsOf(value: Value): Value[] {
  return [value, ...value.args.flatMap(partsOf)];
}
