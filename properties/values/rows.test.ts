// Long lists of flat records go by columns. Whatever is odd about one of them must be seen all the same.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, decodeWhole, encode, encodeWhole, GarbledError, tryEncode } from '../../src/values/codec.ts';
import { freezeAsFamily } from '../../src/values/families.ts';
import { useHiddenClasses } from '../../src/values/hidden-classes.ts';
import { Tag } from '../../src/values/wire.ts';
import { likenessOf } from './likeness.ts';

useHiddenClasses();

const CELLS = [(i) => i, (i) => -(2 ** 31) + i, (i) => i / 4, (i) => `name ${i}`, (i) => i % 3 === 0, () => null];
const ODD_CELLS = [-0, Number.NaN, 2 ** 31, 0.5, undefined, 7n, '\ud800', 'é'.repeat(99), [], { a: 1 }];
const ODDITIES = [
  (list, at, other) => list.splice(at, 1, list[other]),
  (list, at, other) => Object.assign(list[at], { a: list[other] }),
  (list, at) => Object.assign(list[at], { a: list }),
  (list, at) => Object.assign(list[at], { extra: 1 }),
  (list, at) => Object.assign(list[at], { 3: 'an index' }),
  (list, at) => Object.defineProperty(list[at], 'b', { enumerable: false }),
  (list, at) => Object.setPrototypeOf(list[at], null),
  (list, at) => list.splice(at, 1, { b: 1, a: 2 }),
  (list, at) => list.splice(at, 1, {}),
  ...ODD_CELLS.map((cell) => (list, at) => Object.assign(list[at], { b: cell })),
];

const cell = fc.constantFrom(...CELLS);
const oddities = fc.array(fc.tuple(fc.constantFrom(...ODDITIES), fc.nat(), fc.nat()), { maxLength: 4 });
const lists = fc.tuple(fc.integer({ min: 15, max: 600 }), cell, cell, oddities).map(([length, a, b, odd]) => {
  const list = Array.from({ length }, (_, i) => ({ a: a(i), b: b(i) }));
  for (const [change, at, other] of odd) change(list, at % length, other % length);
  return { first: list[length >> 1], list, last: list[length - 2] };
});

const plainList = (length) => Array.from({ length }, (_, i) => ({ a: i, b: i / 2 + 0.25 }));

test('a copy has the same contents, aliases and cycles, and numbers its objects alike', () => {
  fc.assert(
    fc.property(lists, (value) => {
      expect(likenessOf(decode(encode(value, 'frame')))).toEqual(likenessOf(value));
      const { bytes, members } = encodeWhole(value, undefined);
      const copies = decodeWhole(bytes, []);
      expect(copies[0].list.map((row) => copies.indexOf(row))).toEqual(value.list.map((row) => members.indexOf(row)));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('an encoding fits a limit exactly when it is no longer than it', () => {
  fc.assert(
    fc.property(lists, (value) => {
      const { length } = encode(value, 'frame');
      expect([length - 1, length].map((limit) => tryEncode(value, 'frame', limit)?.length)).toEqual([
        undefined,
        length,
      ]);
    }),
    { seed: 2, numRuns: 100 },
  );
});

test('a run has no tag for each record or number', () => {
  expect(encode(plainList(1000), 'frame').length).toBeLessThan(1000 * (4 + 8) + 100);
});

test.each([
  ['a symbol', (row) => Object.assign(row, { b: Symbol('odd') }), /frame\[300\]\.b is a symbol/],
  ['a getter', (row) => Object.defineProperty(row, 'b', { get: expect.unreachable }), /frame\[300\]\.b /],
  ['a proxy', (row) => new Proxy(row, { get: expect.unreachable }), /frame\[300\] is a Proxy/],
])('%s in a run is refused, with its path', (_name, spoil, message) => {
  const list = plainList(400);
  list[300] = spoil(list[300]);
  expect(() => encode(list, 'frame')).toThrow(message);
});

test('a record in a run keeps its restrictions', () => {
  const list = plainList(400);
  Object.freeze(list[300]);
  expect(decode(encode(list, 'frame')).map(Object.isFrozen)).toEqual(list.map(Object.isFrozen));
});

test('a record that belongs to an earlier frozen value is no part of a run', () => {
  const list = plainList(400).map(Object.freeze);
  const earlier = freezeAsFamily([list[300]], undefined);
  const { members, others } = encodeWhole(list, undefined);
  expect(others).toEqual([earlier]);
  expect(members).not.toContain(list[300]);
});

test('long arrays may be nested to any depth', () => {
  let nest = [];
  for (let depth = 0; depth < 50_000; depth++) nest = [nest, ...Array(20).fill(0)];
  let depth = 0;
  for (let inner = decode(encode(nest, 'frame')); inner.length > 0; inner = inner[0]) depth++;
  expect(depth).toBe(50_000);
});

test('a run that is cut short or garbled gives a list or a clear error', () => {
  const whole = encode(plainList(40), 'frame');
  const head = whole.indexOf(Tag.rows);
  for (let length = 0; length < whole.length; length++)
    expect(() => decode(whole.subarray(0, length))).toThrow(GarbledError);
  for (let at = head + 1; at < head + 4; at++) {
    for (let byte = 0; byte < 256; byte++)
      if (byte !== whole[at]) expect(() => decode(whole.with(at, byte))).toThrow(GarbledError);
  }
});
