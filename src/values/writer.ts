import { endianness } from 'node:os';
import { Overflow } from './errors.ts';
import { OFFSET_BYTES } from './wire.ts';

const FIRST_CAPACITY = 16 * 1024;
/** A scratch buffer that grew beyond this is given away with its contents. */
const KEPT_CAPACITY = 1024 * 1024;
/** Up to this length, a loop beats a call into Node. */
const SHORT_STRING = 48;
const WIDE_CHARACTER = /[\u0100-\uffff]/;

/** V8 makes typed arrays up to this size cheaply. Larger ones cost a malloc, unless cut from a slab. */
const CHEAP_BYTES = 64;
const SLAB_BYTES = 16 * 1024;
const MOST_FROM_SLAB = 2 * 1024;

const IS_BIG_ENDIAN = endianness() === 'BE';
const displaced = new Uint8Array(Float64Array.BYTES_PER_ELEMENT);

/** Appends to a scratch buffer that grows up to a limit. */
export class Writer {
  position = 0;
  /** Whether a quick refusal is better than a sure one. */
  mayGiveUp = false;
  private limit = 0;
  /** The lesser of the limit and the capacity. */
  private end = 0;
  private memory = new ArrayBuffer(FIRST_CAPACITY);
  private bytes = Buffer.from(this.memory);
  private data = new DataView(this.memory);
  private slab = new ArrayBuffer(0);
  private slabUsed = 0;

  start(limit: number, mayGiveUp: boolean): void {
    this.mayGiveUp = mayGiveUp;
    this.position = 0;
    this.limit = limit;
    this.end = Math.min(limit, this.bytes.length);
  }

  get isOversized(): boolean {
    return this.bytes.length > KEPT_CAPACITY;
  }

  /** Throws unless `count` more bytes are within the limit. */
  expect(count: number): void {
    if (this.position + count > this.limit) throw new Overflow(describeBytes(this.limit));
  }

  byte(value: number): void {
    const at = this.advance(1);
    this.bytes[at] = value;
  }

  /** An integer from 0 to 2^32 - 1, seven bits to a byte. */
  count(value: number): void {
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) this.byte(rest | 0x80);
    this.byte(rest);
  }

  double(value: number): void {
    const at = this.advance(8);
    this.data.setFloat64(at, value, true);
  }

  /** A typed array takes them all in one step, but only at a multiple of its width. So they are moved into place after. */
  numbers(
    type: Int8ArrayConstructor | Int32ArrayConstructor | Float64ArrayConstructor,
    values: readonly number[],
  ): void {
    const width = type.BYTES_PER_ELEMENT;
    const size = width * values.length;
    const at = this.advance(size);
    const aligned = at - (at % width);
    const { bytes } = this;
    for (let i = aligned; i < at; i++) displaced[i - aligned] = bytes[i];
    new type(this.memory, aligned, values.length).set(values);
    if (aligned < at) bytes.copyWithin(at, aligned, aligned + size);
    for (let i = aligned; i < at; i++) bytes[i] = displaced[i - aligned];
    if (IS_BIG_ENDIAN && width > 1) bytes.subarray(at, at + size)[width === 4 ? 'swap32' : 'swap64']();
  }

  /** So many bytes, to be filled before anything else is written. */
  room(size: number): DataView {
    const at = this.advance(size);
    return new DataView(this.memory, at, size);
  }

  /** Leaves room for an offset that is not known yet. */
  blankOffset(): number {
    const at = this.advance(OFFSET_BYTES);
    this.data.setUint32(at, 0, true);
    return at;
  }

  /** `flag` goes into the offset's top byte. */
  pointHere(blank: number, flag = 0): void {
    this.data.setUint32(blank, this.position | (flag << 24), true);
  }

  /** One byte a character, or else two. UTF-8 would lose lone surrogates. */
  string(text: string): void {
    const length = text.length;
    if (length <= SHORT_STRING && this.shortNarrowString(text)) return;
    this.expect(length);
    const wide = WIDE_CHARACTER.test(text);
    this.count(length * 2 + (wide ? 1 : 0));
    const at = this.advance(wide ? length * 2 : length);
    this.bytes.write(text, at, wide ? 'utf16le' : 'latin1');
  }

  block(source: Uint8Array): void {
    this.expect(source.length);
    this.count(source.length);
    const at = this.advance(source.length);
    this.bytes.set(source, at);
  }

  /** What was written, in place. */
  view(): Uint8Array {
    return new Uint8Array(this.memory, 0, this.position);
  }

  /** What was written, in memory that nothing will write again. */
  copy(): Uint8Array {
    const { bytes, position } = this;
    if (position <= CHEAP_BYTES) {
      const small = new Uint8Array(position);
      for (let i = 0; i < position; i++) small[i] = bytes[i];
      return small;
    }
    if (position > MOST_FROM_SLAB) return this.isOversized ? this.view() : this.view().slice();
    if (this.slabUsed + position > this.slab.byteLength) {
      this.slab = new ArrayBuffer(SLAB_BYTES);
      this.slabUsed = 0;
    }
    const piece = new Uint8Array(this.slab, this.slabUsed, position);
    this.slabUsed += position;
    piece.set(this.view());
    return piece;
  }

  private shortNarrowString(text: string): boolean {
    const start = this.advance(1 + text.length);
    const bytes = this.bytes;
    let seen = 0;
    bytes[start] = text.length * 2;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      seen |= code;
      bytes[start + 1 + i] = code;
    }
    if (seen > 0xff) this.position = start;
    return seen <= 0xff;
  }

  /** Takes `count` bytes and says where they start. It may replace `bytes` and `data`. */
  private advance(count: number): number {
    const at = this.position;
    if (at + count > this.end) this.grow(count);
    this.position = at + count;
    return at;
  }

  private grow(count: number): void {
    this.expect(count);
    const written = this.view();
    // The spare room lets what follows a huge block fit without another copy.
    const wanted = Math.max(this.bytes.length * 2, this.position + count + FIRST_CAPACITY);
    this.end = Math.floor(Math.min(wanted, this.limit));
    this.memory = new ArrayBuffer(this.end);
    this.bytes = Buffer.from(this.memory);
    this.data = new DataView(this.memory);
    this.bytes.set(written);
  }
}

function describeBytes(bytes: number): string {
  const mebibytes = bytes / 2 ** 20;
  return Number.isInteger(mebibytes) && mebibytes > 0 ? `${mebibytes} MiB` : `${bytes} bytes`;
}
