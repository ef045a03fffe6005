// A number, a boolean or undefined crosses threads as its type and a double, with no codec.
import { asSmallInteger } from '../../base/small-integers.ts';

export const NOT_SIMPLE = 0;
const NUMBER = 1;
const BOOLEAN = 2;
const UNDEFINED = 3;
export const LAST_SIMPLE_TYPE = UNDEFINED;

export function simpleTypeOf(result: unknown): number {
  if (typeof result === 'number') return NUMBER;
  return typeof result === 'boolean' ? BOOLEAN : result === undefined ? UNDEFINED : NOT_SIMPLE;
}

export function simpleResult(type: number, number: number): unknown {
  return type === NUMBER ? asSmallInteger(number) : type === BOOLEAN ? number === 1 : undefined;
}

const returned = new Float64Array(3);
const returnedBytes = new Uint8Array(returned.buffer);

/** The payload of `ROOT_RETURNED`. It is valid until the next call. */
export function packReturn(serial: number, type: number, result: unknown): Uint8Array {
  returned[0] = serial;
  returned[1] = type;
  returned[2] = Number(result);
  return returnedBytes;
}

export function unpackReturn(payload: Uint8Array): { serial: number; result: unknown } {
  returnedBytes.set(payload);
  return { serial: returned[0] | 0, result: simpleResult(returned[1], returned[2]) };
}
