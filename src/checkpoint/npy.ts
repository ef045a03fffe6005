// The header of numpy's .npy format, version 1.0, for one dimension.
import type { ElementType } from '../dsm/shape.ts';

export const HEADER_BYTES = 128;

const MAGIC = '\x93NUMPY\x01\x00';
const LENGTH_BYTES = 2;

export function npyHeader({ name, BYTES_PER_ELEMENT: size }: ElementType, length: number): Buffer {
  const kind = name.startsWith('Float') ? 'f' : name.includes('Uint') ? 'u' : 'i';
  const fields = `{'descr': '${size === 1 ? '|' : '<'}${kind}${size}', 'fortran_order': False, 'shape': (${length},), }`;
  const room = HEADER_BYTES - MAGIC.length - LENGTH_BYTES;
  return Buffer.from(`${MAGIC}${String.fromCharCode(room, 0)}${fields.padEnd(room - 1)}\n`, 'latin1');
}
