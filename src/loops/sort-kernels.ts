// The serial parts of `sort`. Their order is that of a typed array's own: -0 before 0, and NaN last.
import { endianness } from 'node:os';

/** This stands for every element type: `<` means the same for numbers and for bigints. */
export type Keys = Float64Array;

/** In keys. A chunk and its ranks then fit in a core's own cache. */
export const LARGEST_CHUNK = 65_536;

const MOST_INSERTED = 16;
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

/** A fresh buffer costs more than a pass over it, so each thread reuses one set. No call leaves anything in it. */
class Scratch {
  readonly keys = new ArrayBuffer(LARGEST_CHUNK * Float64Array.BYTES_PER_ELEMENT);
  readonly ranks = new Int32Array(LARGEST_CHUNK);
  readonly order = new Int32Array(LARGEST_CHUNK);
  readonly nextOrder = new Int32Array(LARGEST_CHUNK);
  readonly places = new Int32Array(DIGITS + 1);
}

let scratch: Scratch | undefined;

/** A rank is the leading 32 bits of a key, as an unsigned number that rises with the key. */
function findRanks(keys: Keys, ranks: Int32Array): void {
  const width = keys.BYTES_PER_ELEMENT / 4;
  const words = new Int32Array(keys.buffer, keys.byteOffset, keys.length * width);
  const high = width === 2 ? HIGH_WORD : 0;
  const type: unknown = keys.constructor;
  if (type === Float64Array || type === Float32Array) {
    for (let i = 0; i < keys.length; i++) {
      const word = words[i * width + high];
      ranks[i] = Number.isNaN(keys[i]) ? -1 : word ^ ((word >> 31) | SIGN);
    }
  } else {
    const flipped = type === Int32Array || type === BigInt64Array ? SIGN : 0;
    for (let i = 0; i < keys.length; i++) ranks[i] = words[i * width + high] ^ flipped;
  }
}

/** A radix sort. Gives the first `length` indexes in the order of their ranks. */
function orderOf({ ranks, order, nextOrder, places }: Scratch, length: number): Int32Array {
  for (let i = 0; i < length; i++) order[i] = i;
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    places.fill(0);
    for (let i = 0; i < length; i++) places[((ranks[i] >>> shift) & DIGIT_MASK) + 1]++;
    for (let digit = 0; digit < DIGITS; digit++) places[digit + 1] += places[digit];
    for (let i = 0; i < length; i++) nextOrder[places[(ranks[order[i]] >>> shift) & DIGIT_MASK]++] = order[i];
    [order, nextOrder] = [nextOrder, order];
  }
  return order;
}

/** Sorts by radix on the leading bits, and by the built-in sort among keys that share them. `out` may be `input`. */
export function sortChunk(input: Keys, out: Keys): void {
  const { length } = input;
  if (input.BYTES_PER_ELEMENT < 4 || length < DIGITS) {
    out.set(input);
    out.sort();
    return;
  }
  scratch ??= new Scratch();
  const { ranks } = scratch;
  const keys = new (input.constructor as Float64ArrayConstructor)(scratch.keys, 0, length);
  keys.set(input);
  findRanks(keys, ranks);
  const order = orderOf(scratch, length);
  for (let i = 0; i < length; i++) out[i] = keys[order[i]];
  if (keys.BYTES_PER_ELEMENT === 4) return;
  for (let first = 0, end = 1; first < length; first = end++) {
    while (end < length && ranks[order[end]] === ranks[order[first]]) end++;
    if (end - first > MOST_INSERTED) out.subarray(first, end).sort();
    else for (let i = first + 1; i < end; i++) insert(out, first, i);
  }
}

function insert(keys: Keys, first: number, index: number): void {
  const key = keys[index];
  for (; index > first && isBefore(key, keys[index - 1]); index--) keys[index] = keys[index - 1];
  keys[index] = key;
}

/** Fills `out` with the least keys of `a` and `b`, and gives how many came from `a`, which wins ties. */
export function merge(a: Keys, b: Keys, out: Keys): number {
  // Choosing by index avoids a branch that the processor could not predict.
  const pair = new (out.constructor as Float64ArrayConstructor)(2);
  let i = 0;
  let j = 0;
  while (i + j < out.length && i < a.length && j < b.length) {
    const x = a[i];
    const y = b[j];
    let fromB = +(y < x);
    if (fromB === +(x < y)) fromB = +isBefore(y, x);
    pair[0] = x;
    pair[1] = y;
    out[i + j] = pair[fromB];
    i += 1 - fromB;
    j += fromB;
  }
  const missing = out.length - i - j;
  const restIsA = i < a.length;
  out.set(restIsA ? a.subarray(i, i + missing) : b.subarray(j, j + missing), i + j);
  return restIsA ? i + missing : i;
}
