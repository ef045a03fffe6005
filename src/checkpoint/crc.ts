// CRC-32, as zip and PNG have it.
import { createRequire } from 'node:module';

const POLYNOMIAL = 0xedb88320;
/** Bits are reflected, so the top one is x^0. */
const ONE = 0x80000000;
const X_TO_THE_8 = ONE >>> 8;

let zlib: typeof import('node:zlib') | undefined;

/** Goes on from the sum of what came before. A program with no checkpoints need not load zlib. */
export function crcOf(data: Uint8Array | string, before = 0): number {
  zlib ??= createRequire(import.meta.url)('node:zlib');
  return data.length === 0 ? before : (zlib as NonNullable<typeof zlib>).crc32(data, before);
}

/** The sum of two stretches in a row, from that of each. So the nodes that share a file each read only their own bytes. */
export function joinCrcs(first: number, second: number, bytesOfSecond: number): number {
  let shifted = first;
  for (let power = X_TO_THE_8, left = bytesOfSecond; left > 0; left = Math.floor(left / 2)) {
    if (left % 2 === 1) shifted = multiply(shifted, power);
    power = multiply(power, power);
  }
  return (shifted ^ second) >>> 0;
}

/** Of polynomials over GF(2), modulo that of the sum. */
function multiply(a: number, b: number): number {
  let product = 0;
  for (let bit = ONE, term = b; bit !== 0; bit >>>= 1) {
    if (a & bit) product ^= term;
    term = term & 1 ? (term >>> 1) ^ POLYNOMIAL : term >>> 1;
  }
  return product;
}
