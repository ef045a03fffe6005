import { copyRange } from '../../base/bytes.ts';

/** Each run is its offset in the page and its length, as 32-bit numbers, and then its bytes. */
const Head = { offset: 0, length: 4, size: 8 } as const;

/** The changes to one page. It takes the bytes of its runs only at the end. */
export class PatchBuilder {
  /** The bytes of the page that it carries. */
  changedBytes = 0;
  private readonly runs: { source: Uint8Array; from: number; to: number }[] = [];

  /** `source` is as long as the page. */
  add(source: Uint8Array, from: number, to: number): void {
    this.runs.push({ source, from, to });
    this.changedBytes += to - from;
  }

  finish(): Uint8Array {
    const patch = Buffer.allocUnsafe(this.changedBytes + this.runs.length * Head.size);
    let at = 0;
    for (const { source, from, to } of this.runs) {
      patch.writeUInt32LE(from, at + Head.offset);
      patch.writeUInt32LE(to - from, at + Head.length);
      copyRange(source, from, to, patch, at + Head.size);
      at += Head.size + to - from;
    }
    return patch;
  }
}

export function applyPatch(patch: Uint8Array, page: Uint8Array): void {
  const heads = new DataView(patch.buffer, patch.byteOffset, patch.length);
  for (let at = 0; at < patch.length; ) {
    const offset = heads.getUint32(at + Head.offset, true);
    const length = heads.getUint32(at + Head.length, true);
    at += Head.size + length;
    if (at > patch.length || offset + length > page.length) throw new RangeError('A patch does not fit its page.');
    copyRange(patch, at - length, at, page, offset);
  }
}
