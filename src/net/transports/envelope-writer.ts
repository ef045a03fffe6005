import { COPIED_BELOW } from '../transport.ts';
import { allocateBytes, type BufferSizes, HEADER_BYTES, MAX_PACKET_BYTES, writeHeader } from './envelopes.ts';

/** Turns envelopes into few pieces to write: runs of small parts are copied together, large parts stay where they are. */
export class EnvelopeWriter {
  /** Bytes added and not yet taken. */
  queued = 0;
  private readonly sizes: BufferSizes;
  private readonly pieces: Uint8Array[] = [];
  private firstPiece = 0;
  private chunk: Uint8Array;
  /** The bytes of the chunk from `runStart` to `runEnd` are in no piece yet. */
  private runStart = 0;
  private runEnd = 0;

  constructor(sizes: BufferSizes) {
    this.sizes = sizes;
    this.chunk = allocateBytes(sizes.chunk);
  }

  add(kind: number, parts: readonly Uint8Array[]): void {
    let length = 0;
    for (const part of parts) length += part.length;
    if (length > MAX_PACKET_BYTES) {
      throw new RangeError(`A message of ${length} bytes is over the limit of ${MAX_PACKET_BYTES}. Send it in parts.`);
    }
    this.queued += HEADER_BYTES + length;
    const headerAt = this.reserve(HEADER_BYTES);
    writeHeader(this.chunk, headerAt, kind, length);
    for (const part of parts) {
      if (part.length < COPIED_BELOW) {
        const partAt = this.reserve(part.length);
        this.chunk.set(part, partAt);
      } else {
        this.endRun();
        for (let at = 0; at < part.length; at += this.sizes.write) {
          this.pieces.push(part.subarray(at, at + this.sizes.write));
        }
      }
    }
  }

  /** Takes the oldest pieces, until they add up to `budget` bytes or none is left. */
  take(budget: number): Uint8Array[] {
    this.endRun();
    const taken: Uint8Array[] = [];
    const stopAt = Math.max(0, this.queued - budget);
    while (this.queued > stopAt) {
      const piece = this.pieces[this.firstPiece++];
      this.queued -= piece.length;
      taken.push(piece);
    }
    if (2 * this.firstPiece >= this.pieces.length) {
      this.pieces.copyWithin(0, this.firstPiece).length -= this.firstPiece;
      this.firstPiece = 0;
    }
    return taken;
  }

  /** Reuses the chunk. Only when nothing is queued and every piece taken has been written. */
  rewind(): void {
    this.runStart = 0;
    this.runEnd = 0;
  }

  private reserve(bytes: number): number {
    if (this.runEnd + bytes > this.chunk.length) {
      this.endRun();
      this.chunk = allocateBytes(Math.max(bytes, this.sizes.chunk));
      this.rewind();
    }
    this.runEnd += bytes;
    return this.runEnd - bytes;
  }

  private endRun(): void {
    if (this.runEnd === this.runStart) return;
    this.pieces.push(this.chunk.subarray(this.runStart, this.runEnd));
    this.runStart = this.runEnd;
  }
}
