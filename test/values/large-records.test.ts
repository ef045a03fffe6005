import { expect, test, vi } from 'vitest';
import { decode, encode, tryEncode } from '../../src/values/codec.ts';
import { weigh } from '../../src/values/weight.ts';

const tableOf = (length) => Object.fromEntries(Array.from({ length }, (_, i) => [`key ${i}`, i]));

test('the keys of a large object are listed once, however often it is weighed or found too large', () => {
  const table = tableOf(5000);
  const spies = [vi.spyOn(Object, 'keys'), vi.spyOn(Object, 'getOwnPropertyNames')];
  const answers = Array.from({ length: 100 }, () => [tryEncode(table, 'frame', 4096), weigh([table], 10).cost > 1]);
  const listings = spies.flatMap(({ mock }) => mock.calls).filter(([object]) => object === table).length;
  vi.restoreAllMocks();
  expect(answers).toEqual(Array(100).fill([undefined, true]));
  expect(listings).toBe(1);
});

test('an outline that is out of date never changes a copy, and lapses', () => {
  const table = tableOf(2000);
  weigh([table], 10);
  for (const key of Object.keys(table).slice(1)) delete table[key];
  expect(decode(encode(table, 'frame', 100))).toEqual({ 'key 0': 0 });
  for (let use = 0; use < 2000; use++) weigh([table], 10);
  expect(weigh([table], 10).cost).toBeLessThan(0.01);
});
