import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { joinCrcs } from '../../src/checkpoint/crc.ts';
import { flatten } from '../../src/checkpoint/state/flatten.ts';
import { readState } from '../../src/checkpoint/state/rebuild.ts';
import { decode, encode } from '../../src/values/codec.ts';
import { graph } from './arbitraries.ts';
import { likenessOf } from './likeness.ts';

const folder = mkdtempSync(join(tmpdir(), 'untied-stored-'));
afterAll(() => rmSync(folder, { recursive: true }));

function stored(value) {
  const write = (file, pieces) => {
    const bytes = Buffer.concat(pieces);
    writeFileSync(join(folder, file), bytes);
    return { file, bytes: bytes.length, crc32: crc32(bytes) };
  };
  const { text, buffers } = flatten(value);
  return readState(folder, { state: write('text', text), binary: write('binary', buffers) })([]);
}

test('a stored state comes back as the codec would bring it, with its restrictions', () => {
  const restriction = fc.constantFrom(Object.freeze, Object.seal, Object.preventExtensions);
  const restrictions = (objects) =>
    objects.map((object) => [Object.isFrozen(object), Object.isSealed(object), Object.isExtensible(object)]);
  fc.assert(
    fc.property(graph, fc.array(fc.tuple(fc.nat(), restriction)), (objects, restricted) => {
      for (const [index, restrict] of restricted) {
        const object = objects[index % objects.length];
        if (!ArrayBuffer.isView(object)) restrict(object);
      }
      const [ours, sent] = [stored(objects), decode(encode(objects, 'message'))];
      expect(likenessOf(ours)).toEqual(likenessOf(sent));
      expect(restrictions(ours)).toEqual(restrictions(objects));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('Buffers cut from one pool overlap as before, and bring no other bytes of it', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(40), fc.nat(12)), { maxLength: 6 }), (ranges) => {
      const pool = Buffer.from(Array.from({ length: 60 }, (_, i) => 100 + i));
      const before = ranges.map(([start, length]) => pool.subarray(start, start + length));
      expect(new Set(Buffer.concat(flatten(before).buffers))).toEqual(new Set(Buffer.concat(before)));
      const after = stored(before);
      expect(after).toEqual(before);
      for (const buffers of [before, after]) for (const [i, buffer] of buffers.entries()) buffer.fill(i);
      expect(after).toEqual(before);
    }),
    { seed: 2, numRuns: 300 },
  );
});

test('depth is no limit', () => {
  let chain = null;
  for (let i = 0; i < 100_000; i++) chain = { chain };
  let depth = 0;
  for (let link = stored(chain); link !== null; link = link.chain) depth++;
  expect(depth).toBe(100_000);
});

test('the sums of two stretches give that of both', () => {
  const bytes = fc.uint8Array({ maxLength: 3000, size: 'max' });
  fc.assert(
    fc.property(bytes, bytes, (a, b) => joinCrcs(crc32(a), crc32(b), b.length) === crc32(Buffer.concat([a, b]))),
    { seed: 3 },
  );
});
