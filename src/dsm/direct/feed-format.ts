// Feeds as they travel. A head has the number of the receiver's patches that the sender had taken, and then each feed
// has its array's id, its start, its version, whether it ends a lease and its length, as doubles. Then come its bytes,
// which may be those of several pages.
import { copyBytes } from '../../base/bytes.ts';

/** In place of the version: the bytes are a patch for the page that starts there. */
export const A_PATCH = -1;

const HEAD_BYTES = 8;
const FEED_HEAD_BYTES = 40;
const FIRST_ROOM = 2 ** 12;
const MOST_KEPT_ROOM = 2 ** 21;

export interface Feed {
  readonly id: number;
  readonly from: number;
  readonly version: number;
  readonly isLast: boolean;
  readonly bytes: Uint8Array;
}

export interface FeedBatch {
  readonly patchesTaken: number;
  readonly feeds: readonly Feed[];
}

function padded(length: number): number {
  return Math.ceil(length / 8) * 8;
}

export class FeedWriter {
  private bytes = new Uint8Array(0);
  private doubles = new Float64Array(0);
  private end = HEAD_BYTES;

  get isEmpty(): boolean {
    return this.end === HEAD_BYTES;
  }

  add({ id, from, version, isLast, bytes }: Feed): void {
    const start = this.end + FEED_HEAD_BYTES;
    if (start + padded(bytes.length) > this.bytes.length) this.grow(start + padded(bytes.length));
    const at = this.end / 8;
    this.doubles[at] = id;
    this.doubles[at + 1] = from;
    this.doubles[at + 2] = version;
    this.doubles[at + 3] = isLast ? 1 : 0;
    this.doubles[at + 4] = bytes.length;
    copyBytes(bytes, this.bytes.subarray(start, start + bytes.length));
    this.end = start + padded(bytes.length);
  }

  /** The bytes are valid until the next `add`. */
  finish(patchesTaken: number): Uint8Array {
    const batch = this.bytes.subarray(0, this.end);
    this.doubles[0] = patchesTaken;
    this.end = HEAD_BYTES;
    if (this.bytes.length > MOST_KEPT_ROOM) this.bytes = new Uint8Array(0);
    return batch;
  }

  private grow(needed: number): void {
    const bytes = new Uint8Array(Math.max(FIRST_ROOM, 2 * needed));
    bytes.set(this.bytes.subarray(0, this.end));
    this.bytes = bytes;
    this.doubles = new Float64Array(bytes.buffer);
  }
}

/** One feed for each page of a run. */
export function byPage({ id, from, version, isLast, bytes }: Feed, pageSize: number): Feed[] {
  const feeds: Feed[] = [];
  for (let start = from, end = from; start < from + bytes.length; start = end) {
    end = start - (start % pageSize) + pageSize;
    feeds.push({ id, from: start, version, isLast, bytes: bytes.subarray(start - from, end - from) });
  }
  return feeds;
}

export function readFeeds(batch: Uint8Array): FeedBatch {
  const numbers = new DataView(batch.buffer, batch.byteOffset, batch.length);
  const feeds: Feed[] = [];
  for (let at = HEAD_BYTES; at < batch.length; ) {
    const start = at + FEED_HEAD_BYTES;
    const length = numbers.getFloat64(at + 32, true);
    if (!(length >= 0 && start + length <= batch.length)) throw new RangeError('A feed is shorter than it says.');
    feeds.push({
      id: numbers.getFloat64(at, true),
      from: numbers.getFloat64(at + 8, true),
      version: numbers.getFloat64(at + 16, true),
      isLast: numbers.getFloat64(at + 24, true) === 1,
      bytes: batch.subarray(start, start + length),
    });
    at = start + padded(length);
  }
  return { patchesTaken: numbers.getFloat64(0, true), feeds };
}
