/** A link carries a stream of envelopes. A header is one little-endian word: the kind on top, the body's length below. */
export const HEADER_BYTES = 4;
const LENGTH_BITS = 29;

/** The largest value is 256 MiB; this leaves room for the message around it. */
export const MAX_PACKET_BYTES = 272 * 2 ** 20;

/** README.md says what each kind is for. */
export const Envelope = { packet: 0, beat: 1, ping: 2, pong: 3, goodbye: 4, loss: 5, ready: 6, order: 7 } as const;

export interface BufferSizes {
  /** Small parts are gathered in chunks of this many bytes. */
  readonly chunk: number;
  /** Envelopes up to this size are read into a buffer that the link keeps. */
  readonly read: number;
  /** Most bytes in one write. It bounds how long TLS holds the thread, and how much it buffers. */
  readonly write: number;
  /** A link with more unsent bytes than this is full. */
  readonly unsent: number;
}

export const DEFAULT_SIZES: BufferSizes = { chunk: 2 ** 17, read: 2 ** 18, write: 2 ** 20, unsent: 2 ** 22 };

export function writeHeader(target: Uint8Array, at: number, kind: number, length: number): void {
  const word = (kind << LENGTH_BITS) | length;
  for (let byte = 0; byte < HEADER_BYTES; byte++) target[at + byte] = word >>> (8 * byte);
}

export function readHeader(source: Uint8Array, at: number): number {
  return source[at] | (source[at + 1] << 8) | (source[at + 2] << 16) | (source[at + 3] << 24);
}

export function kindOf(header: number): number {
  return header >>> LENGTH_BITS;
}

export function lengthOf(header: number): number {
  return header & ((1 << LENGTH_BITS) - 1);
}

/** Not zeroed, so its pages cost nothing until they are used. */
export function allocateBytes(length: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);
}
