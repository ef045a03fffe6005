import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode, tryEncode } from '../../src/values/codec.ts';
import { graph } from './arbitraries.ts';
import { likenessOf } from './likeness.ts';

test('a copy is what structuredClone gives, with the same aliases and cycles', () => {
  fc.assert(
    fc.property(graph, (value) => {
      expect(likenessOf(decode(encode(value, 'frame')))).toEqual(likenessOf(structuredClone(value)));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('the same holds for a value that follows many like it', () => {
  fc.assert(
    fc.property(graph, (value) => {
      const list = [Array.from({ length: 300 }, () => []), structuredClone(value), value];
      expect(likenessOf(decode(encode(list, 'frame'))[2])).toEqual(likenessOf(structuredClone(value)));
    }),
    { seed: 4, numRuns: 500 },
  );
});

test('an encoding fits a limit exactly when it is no longer than it', () => {
  fc.assert(
    fc.property(graph, fc.nat(400), (value, limit) => {
      const bytes = encode(value, 'frame');
      expect(tryEncode(value, 'frame', limit)).toEqual(bytes.length <= limit ? bytes : undefined);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('Buffers cut from one pool overlap after the copy exactly as before', () => {
  const range = fc.tuple(fc.nat(40), fc.nat(12));
  fc.assert(
    fc.property(fc.array(range, { maxLength: 6 }), (ranges) => {
      const pool = Buffer.from(Array.from({ length: 60 }, (_, i) => 100 + i));
      const before = ranges.map(([start, length]) => pool.subarray(start, start + length));
      const after = decode(encode(before, 'message'));
      expect(after).toEqual(before);
      for (const buffers of [before, after]) for (const [i, buffer] of buffers.entries()) buffer.fill(i);
      expect(after).toEqual(before);
    }),
    { seed: 3, numRuns: 500 },
  );
});
