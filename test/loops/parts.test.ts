import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Lifted } from '../../src/coroutine/definition.ts';
import { liftBare, reductionGrain } from '../../src/loops/loop.ts';
import { sharesOf } from '../../src/loops/near/shares.ts';
import { Snapshot } from '../../src/loops/snapshot.ts';
import { tallyFrom, totalOfLeaves, totalOfSubtrees } from '../../src/loops/tally.ts';

const SEEDED = { seed: 1, numRuns: 300 };

test('the reduction tree does not depend on where the loop is cut', () => {
  const bracket = (a, b) => `(${a} ${b})`;
  const loop = { lo: 5, grain: 3, gather: 'combined', combine: liftBare(bracket) };
  const property = fc.property(fc.integer({ min: 1, max: 200 }), fc.infiniteStream(fc.nat()), (leaves, choices) => {
    const partsOf = (first, end) => {
      const tally = tallyFrom(loop, loop.lo + first * loop.grain);
      const cut = first + (choices.next().value % (end - first + 1));
      const isCut = cut > first && cut < end;
      if (isCut) for (const parts of [partsOf(first, cut), partsOf(cut, end)]) tally.append(parts);
      else for (let leaf = first; leaf < end; leaf++) tally.add(leaf);
      return tally.parts;
    };
    const whole = totalOfLeaves([...Array(leaves).keys()], 'id', bracket);
    expect(totalOfSubtrees(partsOf(0, leaves), 'id', bracket)).toBe(whole);
  });
  fc.assert(property, SEEDED);
  expect(totalOfLeaves([0, 1, 2, 3, 4], 'id', bracket)).toBe('((id ((0 1) (2 3))) 4)');
});

test('the default grain of a reduction, on which its bits depend, is fixed', () => {
  expect([2, 127, 14_000, 2 ** 24].map(reductionGrain)).toEqual([1, 1, 218, 32_768]);
});

test('shares cover a loop once, and each unit goes to the owner under its middle', () => {
  const upTo = (max) => fc.integer({ min: 1, max });
  const property = fc.property(upTo(2000), upTo(50), upTo(5000), upTo(900), (n, unit, elements, page) => {
    const nodeOf = (index) => Math.floor(Math.min(index, elements - 1) / page) % 3;
    const endOf = (index) => Math.min(elements, index - (index % page) + page);
    const shares = sharesOf([-9, n - 9], unit, elements, (index) => ({ node: nodeOf(index), end: endOf(index) }));
    const runs = shares.flatMap(([node, own]) => own.map(([lo, hi]) => ({ node, lo: lo + 9, hi: hi + 9 })));
    runs.sort((a, b) => a.lo - b.lo);
    expect([...runs.map(({ lo }) => lo), n]).toEqual([0, ...runs.map(({ hi }) => hi)]);
    for (const { node, lo, hi } of runs) {
      expect(lo % unit).toBe(0);
      for (const start of [lo, hi - 1 - ((hi - 1) % unit)]) {
        const middle = ((start + unit / 2) * elements) / n;
        // A middle right on a boundary may fall either way.
        expect([nodeOf(middle - 1e-6), nodeOf(middle + 1e-6)]).toContain(node);
      }
    }
  });
  fc.assert(property, SEEDED);
});

const manyNumbers = () => Array.from({ length: 100 }, (_, i) => i / 2);
const snapshotOf = (value) => new Snapshot(new Lifted(undefined, [1, value], ['other', 'local']), undefined);

test.each([
  ['a new key', () => ({ a: 1 }), (value) => Object.assign(value, { b: undefined })],
  ['the sign of a zero', () => [0], (value) => value.fill(-0)],
  ['a longer array', () => [], (value) => Object.assign(value, { length: 3 })],
  ['a Set in a Map', () => new Map([[1, new Set()]]), (value) => value.get(1).add(2)],
  ['a Date', () => new Date(0), (value) => value.setTime(1)],
  ['an ArrayBuffer', () => [new ArrayBuffer(9)], (value) => new Uint8Array(value[0]).fill(1, 8)],
  ['an added function', () => new Error('x'), (value) => Object.assign(value, { cause: () => {} })],
  ['the sign of one zero among many', manyNumbers, (value) => value.fill(-0, 0, 1)],
  ['a number that became its text', manyNumbers, (value) => value.fill('2', 4, 5)],
  ['a hole where NaN was', () => manyNumbers().fill(Number.NaN, 70), (value) => delete value[99]],
  ['a property on many numbers', manyNumbers, (value) => Object.assign(value, { total: 0 })],
  ['one more number', manyNumbers, (value) => value.push(1)],
  ['an object among many numbers', () => [...manyNumbers(), {}], (value) => Object.assign(value[100], { a: 1 })],
])('a snapshot notices %s', (_what, make, change) => {
  const value = make();
  const cycle = { value };
  const snapshot = snapshotOf(Object.assign(cycle, { cycle }));
  expect(snapshot.findChange()).toBeUndefined();
  change(value);
  expect(snapshot.findChange()).toBe('local');
});

test('a snapshot leaves shared memory alone, and runs no getter', () => {
  expect(snapshotOf(new Int32Array(new SharedArrayBuffer(8))).isConstant).toBe(true);
  const getter = Object.defineProperty({}, 'x', { enumerable: true, get: () => expect.unreachable() });
  expect(snapshotOf([getter]).isPortable).toBe(false);
});

test.each(['x', 0])('nor one for %s among many records that are otherwise like it', (key) => {
  const records = Array.from({ length: 100 }, (_, x) => ({ x }));
  expect(snapshotOf(records).isPortable).toBe(true);
  Object.defineProperty(records[50], key, { enumerable: true, get: () => expect.unreachable() });
  expect(snapshotOf(records).isPortable).toBe(false);
});
