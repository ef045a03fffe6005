import { GarbledError } from './errors.ts';
import { HAS_DEPOSITS, OFFSET_BYTES } from './wire.ts';

const doubleBytes = new Uint8Array(8);
const doubleData = new DataView(doubleBytes.buffer);

/** Keys and names repeat from message to message, and finding one again is cheaper than making and interning it. */
const CACHED_LENGTH = 32;
const CACHE_SLOTS = 1024;
const recentStrings: string[] = new Array(CACHE_SLOTS).fill('');

const TEXT_BYTES = 1024;
/** V8 copies a part of a string up to this length. A longer one would keep the whole alive. */
const LONGEST_CUT = 12;

/** Reads what a `Writer` wrote, and never beyond `end`. */
export class Reader {
  position: number;
  end: number;
  private readonly bytes: Uint8Array;
  private buffer: Buffer | undefined = undefined;
  /** Some of the bytes as a string, from which short ones are cut. */
  private text = '';
  private textStart = 0;

  constructor(bytes: Uint8Array, position: number) {
    this.bytes = bytes;
    this.position = position;
    this.end = bytes.length;
  }

  byte(): number {
    return this.bytes[this.advance(1)];
  }

  /** The next byte, which stays to be read. */
  peek(): number {
    return this.bytes[this.position];
  }

  count(): number {
    const first = this.byte();
    if (first < 0x80) return first;
    let value = first & 0x7f;
    for (let shift = 7; shift < 32; shift += 7) {
      const next = this.byte();
      value |= (next & 0x7f) << shift;
      if (next < 0x80) return value >>> 0;
    }
    throw new GarbledError('a count is too long');
  }

  /** A count of things that take at least a byte each. */
  length(): number {
    const length = this.count();
    if (length > this.end - this.position) throw new GarbledError('it ends early');
    return length;
  }

  double(): number {
    const at = this.advance(8);
    for (let i = 0; i < 8; i++) doubleBytes[i] = this.bytes[at + i];
    return doubleData.getFloat64(0, true);
  }

  /** So many bytes in place. */
  data(size: number): DataView {
    return new DataView(this.bytes.buffer, this.bytes.byteOffset + this.advance(size), size);
  }

  offset(): number {
    const at = this.advance(OFFSET_BYTES);
    const bytes = this.bytes;
    return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | ((bytes[at + 3] & ~HAS_DEPOSITS) << 24)) >>> 0;
  }

  string(): string {
    const head = this.count();
    const wide = (head & 1) === 1;
    const size = wide ? head - 1 : head >>> 1;
    const at = this.advance(size);
    if (!wide && size <= CACHED_LENGTH) return this.shortString(at, size);
    return this.toBuffer().toString(wide ? 'utf16le' : 'latin1', at, at + size);
  }

  /** The bytes in place. */
  block(): Uint8Array {
    const size = this.count();
    const at = this.advance(size);
    return this.bytes.subarray(at, at + size);
  }

  expectEnd(): void {
    if (this.position !== this.end) throw new GarbledError('bytes are left over');
  }

  private shortString(at: number, size: number): string {
    const bytes = this.bytes;
    let hash = size;
    for (let i = 0; i < size; i++) hash = (Math.imul(hash, 31) + bytes[at + i]) | 0;
    const slot = hash & (CACHE_SLOTS - 1);
    const recent = recentStrings[slot];
    let same = recent.length === size;
    for (let i = 0; same && i < size; i++) same = recent.charCodeAt(i) === bytes[at + i];
    if (same) return recent;
    const isCut = size <= LONGEST_CUT && this.end > TEXT_BYTES;
    recentStrings[slot] = isCut ? this.cutFromText(at, size) : stringOfCodes(bytes, at, size);
    return recentStrings[slot];
  }

  private cutFromText(at: number, size: number): string {
    if (at < this.textStart || at + size > this.textStart + this.text.length) {
      this.textStart = at;
      this.text = this.toBuffer().toString('latin1', at, at + TEXT_BYTES);
    }
    return this.text.substring(at - this.textStart, at - this.textStart + size);
  }

  private toBuffer(): Buffer {
    this.buffer ??= Buffer.from(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    return this.buffer;
  }

  private advance(count: number): number {
    const at = this.position;
    if (at + count > this.end) throw new GarbledError('it ends early');
    this.position = at + count;
    return at;
  }
}

function stringOfCodes(bytes: Uint8Array, at: number, size: number): string {
  const codes: number[] = new Array(size);
  for (let i = 0; i < size; i++) codes[i] = bytes[at + i];
  return String.fromCharCode(...codes);
}
