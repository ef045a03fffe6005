// Runs generated kernels compiled and natively, on the same bytes, and compares the results and the bytes.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { ARRAY_TYPES } from '../../src/kernels/plan.ts';
import { compiledKernels, nativeKernels, sharedBytes } from '../../test/kernels/fixtures/in-process.ts';
import { Choices } from '../compiler/choices.ts';
import { HOSTILE, writeKernels } from './programs.ts';

/** Arrays overlap within a zone. Floats have their own, since JavaScript leaves the bits of a NaN open. */
const ZONE_BYTES = 256;
const ZONES = [Int32Array, Float32Array, Float64Array];
const CALLS = 3;

function zonesOf({ buffer, byteOffset }) {
  return ZONES.map((type, at) => new type(buffer, byteOffset + at * ZONE_BYTES, ZONE_BYTES / type.BYTES_PER_ELEMENT));
}

function fill(bytes, choose) {
  const hostility = choose.of([1000, 4, 1]);
  for (const zone of zonesOf(bytes)) {
    for (let at = 0; at < zone.length; at++) {
      zone[at] = choose.oneIn(hostility) ? choose.of(HOSTILE) : (choose.below(2001) - 1000) / choose.of([1, 1, 7]);
    }
  }
}

/** Gives a function that makes the same arguments over any bytes. */
function chooseArguments(choose, types) {
  const places = types.map((type) => {
    const room = Math.min(64, ZONE_BYTES / type.BYTES_PER_ELEMENT);
    const first = choose.of([0, choose.below(4), choose.below(room - 8), room - 11]);
    const length = choose.oneIn(30) ? choose.below(3) : Math.min(room - first, 8 + choose.below(16));
    return [Math.max(0, ZONES.indexOf(type)) * ZONE_BYTES + first * type.BYTES_PER_ELEMENT, length];
  });
  const numbers = [0, 1, 2].map(() => (choose.oneIn(3) ? choose.of(HOSTILE) : choose.below(9) - 2));
  return ({ buffer, byteOffset }) => {
    const [a, b, c] = types.map((type, at) => new type(buffer, byteOffset + places[at][0], places[at][1]));
    return [a, { b, c }, ...numbers];
  };
}

function checkKernels(source, numbers, bytes) {
  const choose = new Choices(numbers);
  const [compiled, native] = [compiledKernels(source).main, nativeKernels(source).main];
  const plain = new Uint8Array(bytes.length);
  const anyType = () => globalThis[choose.of([...ARRAY_TYPES, 'Float64Array', 'Float32Array', 'Int32Array'])];
  const types = choose.oneIn(2) ? Array(3).fill(anyType()) : [anyType(), anyType(), anyType()];
  for (let call = 0; call < CALLS; call++) {
    fill(plain, choose);
    bytes.set(plain);
    const over = chooseArguments(choose, types);
    const got = [compiled(...over(bytes)), ...zonesOf(bytes).map((zone) => [...zone])];
    assert.deepEqual(got, [native(...over(plain)), ...zonesOf(plain).map((zone) => [...zone])]);
  }
}

export function checkCompiler({ seed, runs, shrinks = true, write = writeKernels }) {
  const bytes = sharedBytes(ZONES.length * ZONE_BYTES);
  const numbers = (length) => fc.array(fc.noBias(fc.nat(1 << 16)), { maxLength: length, size: 'max' });
  const sources = numbers(1200).map((list) => ({
    source: write(list),
    [fc.toStringMethod]: () => `\n${write(list)}`,
  }));
  const inputs = fc.noShrink(fc.array(fc.noBias(fc.nat(1 << 16)), { minLength: 1600, maxLength: 1600 }));
  const unprinted = inputs.map((list) => ({ list, [fc.toStringMethod]: () => 'its arguments' }));
  fc.assert(
    fc.property(sources, unprinted, ({ source }, { list }) => checkKernels(source, list, bytes)),
    { seed, numRuns: runs, endOnFailure: !shrinks, includeErrorInReport: true },
  );
}
