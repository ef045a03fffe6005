import { expect, test } from 'vitest';
import { ownCopyOf, putBytes } from '../../src/base/bytes.ts';

const CASES = [0, 1, 1023, 1024, 70_001].flatMap((length) => [0, 3, 8].map((at) => [length, at]));

test.each(CASES)('%i bytes go into shared memory at %i and out again, and touch no others', (length, at) => {
  const source = Uint8Array.from({ length: length + 1 }, (_, i) => 1 + (i % 251)).subarray(1);
  const shared = new Uint8Array(new SharedArrayBuffer(length + 32)).subarray(5);
  putBytes(source, shared, at);
  expect(shared.filter((byte) => byte !== 0).length).toBe(length);
  const copy = ownCopyOf(shared.subarray(at, at + length));
  expect(copy).toStrictEqual(source.slice());
  expect([copy.buffer.constructor, copy.buffer.byteLength]).toEqual([ArrayBuffer, length]);
});
