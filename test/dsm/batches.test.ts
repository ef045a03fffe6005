import { describe, expect, test } from 'vitest';
import { Pages } from './simulated.ts';

const PER_PAGE = 16;
const ROUND_TRIP = 2;

describe.each([1, 3])('on %i nodes', (nodes) => {
  const setUp = (type = Int32Array) => {
    const pages = new Pages({ nodes });
    const array = pages.alloc(type, 6 * PER_PAGE, { pageSize: 64, layout: 'cyclic', migrate: false });
    return [pages, array, (call) => pages.run(pages.worker(0), call)];
  };

  test('addAll gives the old values in order, also of an element that it meets twice', () => {
    const [, array, run] = setUp();
    const indices = [20, 90, 20, 0, 20, 0];
    expect(run(() => array.addAll(indices, [1, 2, 3, 4, 5, 6]))).toEqual(Int32Array.of(0, 0, 1, 0, 4, 4));
    expect(run(() => array.getAll(Uint8Array.of(90, 0, 20, 1)))).toEqual(Int32Array.of(2, 10, 9, 0));
  });

  test('compareExchangeAll lets only the first claim of an element win', () => {
    const [, array, run] = setUp();
    run(() => array.set(40, 9));
    expect([...run(() => array.compareExchangeAll([17, 40, 17, 3], 0, 5))]).toEqual([0, 9, 5, 0]);
    expect([...run(() => array.getAll([17, 40, 3]))]).toEqual([5, 9, 5]);
  });

  test('indices are those of a subarray, and an empty list gives an empty array', () => {
    const [, array, run] = setUp(BigInt64Array);
    run(() => array.subarray(30, 40).addAll([9], [2n ** 40n]));
    expect(run(() => array.getAll([39]))).toEqual(BigInt64Array.of(2n ** 40n));
    expect(run(() => array.compareExchangeAll([], 0n, 1n))).toEqual(new BigInt64Array(0));
  });

  test('getAll sees what this node has written and not yet released', () => {
    const [pages, array, run] = setUp(Float64Array);
    pages.fill(0, array, 0.5, 9, 11);
    expect([...run(() => array.getAll([8, 9, 10, 11]))]).toEqual([0, 0.5, 0.5, 0]);
  });

  test.each([
    [(array) => array.getAll(5), /getAll needs an array or a typed array of indices, but got 5/],
    [(array) => array.getAll('12'), /getAll needs an array or a typed array of indices/],
    [(array) => array.addAll([0, 96], [1, 1]), /addAll, at position 1: index 96 is out of range/],
    [(array) => array.addAll([0, 1.5], [1, 1]), /addAll, at position 1: index 1.5/],
    [(array) => array.addAll([0, 1], [1]), /one value for each index, but got 1 for 2/],
    [(array) => array.addAll([0], 1), /addAll needs an array or a typed array of values, but got 1/],
    [(array) => array.addAll([0, 1], [1, 0.5]), /addAll on a shared Int32Array needs a whole number/],
    [(array) => array.compareExchangeAll([0], 0, 1n), /compareExchangeAll on a shared Int32Array needs a number/],
    [(array) => array.compareExchangeAll([0, -1], 0, 1), /compareExchangeAll, at position 1: index -1/],
  ])('bad input is named, and changes nothing (%#)', (call, message) => {
    const [, array, run] = setUp();
    expect(() => run(() => call(array))).toThrow(message);
    expect(run(() => array.get(0))).toBe(0);
  });

  test('the atomic ones refuse floats, and all refuse a freed array', () => {
    const [, array, run] = setUp(Float64Array);
    expect(() => run(() => array.addAll([], []))).toThrow(/addAll is for integer arrays/);
    run(() => array.free());
    expect(() => run(() => array.getAll([0]))).toThrow(/was freed/);
  });
});

test.each([
  ['getAll', []],
  ['addAll', [Array(96).fill(1)]],
  ['compareExchangeAll', [0, 1]],
])('%s is one round trip for each other owner', (method, operands) => {
  const pages = new Pages({ nodes: 3 });
  const array = pages.alloc(Int32Array, 6 * PER_PAGE, { pageSize: 64, layout: 'cyclic' });
  const scattered = Array.from({ length: 96 }, (_, step) => (step * 37) % 96);
  const cost = pages.cost(() => pages.run(pages.worker(0), () => array[method](scattered, ...operands)));
  expect(cost.messages).toBe(2 * ROUND_TRIP);
});
