import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode, tryEncode } from '../../src/values/codec.ts';
import { graph } from './arbitraries.ts';

const EVERYTHING = { depth: null, maxArrayLength: null, maxStringLength: null, showHidden: true };

/** For each step of a walk, the first step that met the same object. */
function aliasing(root) {
  const firstMet = new Map();
  const steps = [];
  const visit = (value) => {
    if (typeof value !== 'object' || value === null) return;
    const known = firstMet.has(value);
    if (!known) firstMet.set(value, steps.length);
    steps.push(firstMet.get(value));
    if (known) return;
    if (ArrayBuffer.isView(value)) visit(value.buffer);
    else if (value instanceof Map || value instanceof Set) for (const entry of value.entries()) entry.forEach(visit);
    else Object.values(value).forEach(visit);
  };
  visit(root);
  return steps;
}

test('a copy is what structuredClone gives, with the same aliases and cycles', () => {
  fc.assert(
    fc.property(graph, (value) => {
      const [ours, theirs] = [decode(encode(value, 'frame')), structuredClone(value)];
      expect(inspect(ours, EVERYTHING)).toBe(inspect(theirs, EVERYTHING));
      expect(aliasing(ours)).toEqual(aliasing(theirs));
    }),
    { seed: 1, numRuns: 1000 },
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
