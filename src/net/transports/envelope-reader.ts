import { allocateBytes, type BufferSizes, HEADER_BYTES, kindOf, lengthOf, readHeader } from './envelopes.ts';

export interface EnvelopeSink {
  /** The longest body to accept. Checked before any memory is set aside for it. */
  readonly maxLength: number;
  envelope(kind: number, body: Uint8Array): void;
  oversized(length: number): void;
}

/** Cuts a stream into envelopes. The wire reads straight into `room()`, so a large envelope is put together in place. */
export class EnvelopeReader {
  private readonly sizes: BufferSizes;
  private readonly sink: EnvelopeSink;
  private readonly small: Uint8Array;
  /** Weak, so that a run of large envelopes shares one buffer and an idle link holds none. */
  private large: WeakRef<Uint8Array> | undefined = undefined;
  private buffer: Uint8Array;
  /** The unfinished envelope lies from `start` to `end`, and will have `envelopeBytes` bytes as far as is known. */
  private start = 0;
  private end = 0;
  private envelopeBytes = HEADER_BYTES;

  constructor(sizes: BufferSizes, sink: EnvelopeSink) {
    this.sizes = sizes;
    this.sink = sink;
    this.small = allocateBytes(sizes.read);
    this.buffer = this.small;
  }

  get isInsideEnvelope(): boolean {
    return this.end > this.start;
  }

  /** Where the next bytes of the stream go. */
  room(atLeast: number): Uint8Array {
    const needed = Math.max(this.envelopeBytes, this.end - this.start + atLeast);
    if (this.start + needed > this.buffer.length) this.moveTo(this.bufferFor(needed));
    if (this.buffer !== this.small) return this.buffer.subarray(this.end, this.start + needed);
    return this.end === 0 ? this.small : this.small.subarray(this.end);
  }

  /** Says that this many bytes were put at the start of `room()`, and hands on each envelope that is now whole. */
  filled(bytes: number): void {
    this.end += bytes;
    while (this.end - this.start >= HEADER_BYTES) {
      const header = readHeader(this.buffer, this.start);
      const length = lengthOf(header);
      if (length > this.sink.maxLength) {
        this.start = this.end;
        this.sink.oversized(length);
        break;
      }
      this.envelopeBytes = HEADER_BYTES + length;
      if (this.end - this.start < this.envelopeBytes) return;
      this.start += this.envelopeBytes;
      this.sink.envelope(kindOf(header), this.buffer.subarray(this.start - length, this.start));
    }
    this.envelopeBytes = HEADER_BYTES;
    if (this.isInsideEnvelope) return;
    this.buffer = this.small;
    this.start = 0;
    this.end = 0;
  }

  private bufferFor(needed: number): Uint8Array {
    if (needed <= this.small.length) return this.small;
    const kept = this.large?.deref();
    if (kept !== undefined && kept.length >= needed) return kept;
    // MPI delivers the last small parts of an envelope together with the envelopes that follow them.
    const fresh = allocateBytes(needed + this.sizes.chunk);
    this.large = new WeakRef(fresh);
    return fresh;
  }

  private moveTo(target: Uint8Array): void {
    target.set(this.buffer.subarray(this.start, this.end));
    this.buffer = target;
    this.end -= this.start;
    this.start = 0;
  }
}
