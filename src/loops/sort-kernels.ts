// The serial parts of `sort`. Their order is that of a typed array's own: -0 before 0, and NaN last.
import { endianness } from 'node:os';

/** This stands for every element type: `<` means the same for numbers and for bigints. */
export type Keys = Float64Array;

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
const DIGIT_MASK = DIGITS - 1;
const SIGN = 1 << 31;
const HIGH_WORD = endianness() === 'LE' ? 1 : 0;

export function isBefore(a: number, b: number): boolean {
  if (a < b) return true;
  if (a > b) return false;
  return a === b ? a === 0 && 1 / a < 1 / b : !Number.isNaN(a);
}

/** For each key, its leading 32 bits as an unsigned number that rises with the key. */
function ranksOf(keys: Keys): Int32Array {
  const width = keys.BYTES_PER_ELEMENT / 4;
  const words = new Int32Array(keys.buffer, keys.byteOffset, keys.length * width);
  const high = width === 2 ? HIGH_WORD : 0;
  const ranks = new Int32Array(keys.length);
  const type: unknown = keys.constructor;
  if (type === Float64Array || type === Float32Array) {
    for (let i = 0; i < ranks.length; i++) {
      const word = words[i * width + high];
      ranks[i] = Number.isNaN(keys[i]) ? -1 : word ^ ((word >> 31) | SIGN);
    }
  } else {
    const flipped = type === Int32Array || type === BigInt64Array ? SIGN : 0;
    for (let i = 0; i < ranks.length; i++) ranks[i] = words[i * width + high] ^ flipped;
  }
  return ranks;
}

/** A radix sort. Gives the indexes in the order of their ranks. */
function orderOf(ranks: Int32Array): Int32Array {
  let order = new Int32Array(ranks.length);
  let next = new Int32Array(ranks.length);
  const places = new Int32Array(DIGITS + 1);
  for (let i = 0; i < order.length; i++) order[i] = i;
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    places.fill(0);
    for (let i = 0; i < ranks.length; i++) places[((ranks[i] >>> shift) & DIGIT_MASK) + 1]++;
    for (let digit = 0; digit < DIGITS; digit++) places[digit + 1] += places[digit];
    for (let i = 0; i < order.length; i++) next[places[(ranks[order[i]] >>> shift) & DIGIT_MASK]++] = order[i];
    [order, next] = [next, order];
  }
  return order;
}

/** Gives a sorted copy: by radix on the leading bits, and by the built-in sort among keys that share them. */
export function sorted(keys: Keys): Keys {
  if (keys.BYTES_PER_ELEMENT < 4 || keys.length < DIGITS) return keys.slice().sort();
  const ranks = ranksOf(keys);
  const order = orderOf(ranks);
  const result = keys.slice();
  for (let i = 0; i < order.length; i++) result[i] = keys[order[i]];
  if (keys.BYTES_PER_ELEMENT === 4) return result;
  for (let first = 0, end = 1; first < order.length; first = end++) {
    while (end < order.length && ranks[order[end]] === ranks[order[first]]) end++;
    if (end - first > 1) result.subarray(first, end).sort();
  }
  return result;
}

/** Fills `out` with the least keys of `a` and `b`, and gives how many came from `a`, which wins ties. */
export function merge(a: Keys, b: Keys, out: Keys): number {
  let i = 0;
  let j = 0;
  while (i + j < out.length && i < a.length && j < b.length) {
    const x = a[i];
    const y = b[j];
    if (x < y || !(y < x || isBefore(y, x))) out[i++ + j] = x;
    else out[i + j++] = y;
  }
  const missing = out.length - i - j;
  const restIsA = i < a.length;
  out.set(restIsA ? a.subarray(i, i + missing) : b.subarray(j, j + missing), i + j);
  return restIsA ? i + missing : i;
}
