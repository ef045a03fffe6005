import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode, GarbledError, needsOf } from '../../src/values/codec.ts';
import { Tag } from '../../src/values/wire.ts';
import { graph } from './arbitraries.ts';

const LARGEST_COUNT = [0xff, 0xff, 0xff, 0xff, 0x0f];
/** Small enough that V8 would allocate an array of this length in full. */
const THIRTY_MILLION = [0x80, 0x87, 0xa7, 0x0e];

const memoryInUse = () => process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;

test('every truncation is reported', () => {
  fc.assert(
    fc.property(graph, fc.nat(), (value, cut) => {
      const bytes = encode(value, 'frame');
      expect(() => decode(bytes.subarray(0, cut % bytes.length))).toThrow(GarbledError);
    }),
    { seed: 4, numRuns: 1000 },
  );
});

test('garbled bytes give some value or a clear error, in bounded memory, and change no prototype', () => {
  const patch = fc.oneof(fc.array(fc.nat(255), { maxLength: 2 }), fc.constantFrom(LARGEST_COUNT, THIRTY_MILLION));
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(2), patch), { minLength: 1, maxLength: 3 });
  const extras = [new AggregateError([1], 'x'), new DOMException('y'), Buffer.from('z'), Object.freeze([1])];
  for (const error of extras.slice(0, 2)) error.stack = 'short';
  const prototypeKeys = Reflect.ownKeys(Object.prototype);
  let rejections = 0;
  fc.assert(
    fc.property(graph, fc.array(damage, { minLength: 10, maxLength: 10 }), (value, damages) => {
      const whole = encode([extras, value], 'frame');
      const before = memoryInUse();
      for (const edits of damages) {
        const bytes = [...whole];
        for (const [at, removed, inserted] of edits) bytes.splice(at % bytes.length, removed, ...inserted);
        try {
          needsOf(Uint8Array.from(bytes));
          decode(Uint8Array.from(bytes));
        } catch (error) {
          // A garbled class number can look like a class that this thread lacks.
          expect(error.message).toMatch(/truncated or garbled|has not registered the class/);
          rejections++;
        }
      }
      expect(memoryInUse() - before).toBeLessThan(32 * 2 ** 20);
    }),
    { seed: 5, numRuns: 400 },
  );
  expect(rejections).toBeGreaterThan(2000);
  expect(Reflect.ownKeys(Object.prototype)).toEqual(prototypeKeys);
});

test('arrays that each claim to hold the rest of the input cost memory only for what is read', () => {
  const claim = [Tag.array, 0xa0, 0x8d, 0x06];
  const bytes = Uint8Array.from([0, 0, 0, 0, ...Array.from({ length: 50_000 }, () => claim).flat()]);
  const before = memoryInUse();
  expect(() => decode(bytes)).toThrow(GarbledError);
  expect(memoryInUse() - before).toBeLessThan(32 * 2 ** 20);
});
