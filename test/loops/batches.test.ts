import { expect, test } from 'vitest';
import { BATCH_BYTES, batchesOf } from '../../src/loops/batches.ts';
import { decode } from '../../src/values/codec.ts';

const listOf = (count, make) => Array.from({ length: count }, (_, i) => make(i));

function cut(items) {
  const batches = [];
  const isWhole = batchesOf(items, (first, bytes) => batches.push({ first, bytes: bytes.slice() }) > 0);
  return { isWhole, batches, bytes: batches.reduce((sum, { bytes }) => sum + bytes.length, 0) };
}

test('batches hold all items in order, and stay small when the items grow', () => {
  const items = [...listOf(20_000, (i) => ({ i })), ...listOf(20, (i) => 'x'.repeat(100_000 + i)), 1, 2];
  const { isWhole, batches } = cut(items);
  const copies = [];
  for (const { first, bytes } of batches) {
    expect([first, bytes.length <= 16 * BATCH_BYTES]).toEqual([copies.length, true]);
    copies.push(...decode(bytes));
  }
  expect([isWhole, copies]).toEqual([true, items]);
});

const images = listOf(10, () => new Uint8Array(2 ** 20));
const tables = listOf(40, () => listOf(2000, (i) => ({ i })));
const texts = listOf(10, (i) => ({ text: `${i}`.repeat(2 ** 20) }));

test.each([
  ['buffers, in turn', (i) => ({ image: images[i % 10] })],
  ['buffers, in groups', (i) => ({ image: images[Math.floor(i / 100)] })],
  ['one buffer under their views', (i) => images[0].subarray(i, i + 1)],
  ['more objects than are remembered at first', (i) => [tables[i % 40]]],
  ['a long string', (i) => ({ a: {}, b: {}, c: {}, source: texts[i % 10] })],
])('items that share %s are soon found out', (_what, make) => {
  const { isWhole, bytes } = cut(listOf(1000, make));
  expect(isWhole).toBe(false);
  expect(bytes).toBeLessThan(20 * 2 ** 20);
});

test('items that share little are still cut, as are Buffers from one allocation', () => {
  const kind = { name: 'tile' };
  const file = Buffer.alloc(2 ** 22);
  expect(cut(listOf(1000, (i) => ({ kind, part: file.subarray(4096 * i, 4096 * (i + 1)) }))).isWhole).toBe(true);
});
