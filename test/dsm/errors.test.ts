import { describe, expect, test } from 'vitest';
import { alloc } from '../../src/dsm/api.ts';
import { receive } from '../../src/thread/receive.ts';
import { encode } from '../../src/values/codec.ts';
import { Pages } from './simulated.ts';

describe.each([1, 3])('on %i nodes', (nodes) => {
  const pages = new Pages({ nodes, workers: 2 });
  const thread = pages.worker(0);
  const far = pages.worker(nodes - 1, 1);
  const integers = pages.alloc(Int32Array, 100);
  const floats = pages.alloc(Float64Array, 100);
  const bigs = pages.alloc(BigInt64Array, 100);
  const carry = (value, purpose = 'frame') => {
    const bytes = pages.on(thread, () => encode(value, purpose));
    return pages.run(far, () => receive(far, bytes, far.scope));
  };

  test.each([
    [() => integers.read(-1, 5), RangeError, /read\(-1, 5\).*0 <= lo <= hi <= 100/],
    [() => integers.write(5, 101), RangeError, /write\(5, 101\)/],
    [() => integers.update(6, 5), RangeError, /update\(6, 5\)/],
    [() => integers.read(0, 2.5), RangeError, /whole numbers/],
    [() => integers.read('0', 2), RangeError, /read\('0', 2\)/],
    [() => integers.subarray(10, 20).read(0, 11), RangeError, /hi <= 10/],
    [() => integers.own(0, 101), RangeError, /own\(0, 101\)/],
    [() => integers.get(100), RangeError, /index 100.*index < 100/],
    [() => integers.get(1n), RangeError, /index 1n/],
    [() => integers.set(0.5, 1), RangeError, /set: index 0.5/],
    [() => integers.ownerOf(Number.NaN), RangeError, /ownerOf: index NaN/],
    [() => integers.set(0, undefined), TypeError, /needs a number, but got undefined/],
    [() => bigs.add(0, 1), TypeError, /needs a bigint/],
    [() => integers.add(0, 0.5), RangeError, /needs a whole number/],
    [() => integers.compareExchange(0, undefined, 1), TypeError, /needs a number/],
    [() => floats.add(0, 1), TypeError, /add is for integer arrays.*Float64Array/],
    [() => floats.compareExchange(0, 0, 1), TypeError, /compareExchange is for integer arrays/],
    [() => integers.subarray(1).free(), TypeError, /Call it on the whole array/],
    [() => alloc(Array, 1), TypeError, /needs one of Int8Array/],
    [() => alloc(Int8Array, -1), RangeError, /length.*got -1/],
    [() => alloc(Int8Array, 1.5), RangeError, /length.*got 1.5/],
    [() => alloc(Int8Array, 1, null), TypeError, /must be an object/],
    [() => alloc(Int8Array, 1, { pagesize: 64 }), TypeError, /no option 'pagesize'. It has pageSize/],
    [() => alloc(Int8Array, 1, { pageSize: 32 }), RangeError, /pageSize must be a power of two from 64/],
    [() => alloc(Int8Array, 1, { blockSize: 100 }), RangeError, /blockSize must be a power of two/],
    [() => alloc(Int8Array, 1, { migrate: 'no' }), TypeError, /true or false/],
    [() => alloc(Int8Array, 1, { layout: 'striped' }), TypeError, /layout must be/],
    [() => alloc(Int8Array, 1, { layout: { like: [] } }), TypeError, /layout must be/],
    [() => alloc(Int8Array, 1, { layout: { node: nodes } }), RangeError, /the nodes are 0 to/],
    [() => alloc(Float64Array, 2 ** 39), RangeError, /Cannot allocate.*limit/],
    [() => alloc(Float64Array, 2 ** 50), RangeError, /Cannot allocate.*limit/],
  ])('%s rejects', (start, type, message) => {
    const op = pages.on(thread, start);
    expect(() => pages.run(thread, () => op)).toThrow(message);
    expect(op.value).toBeInstanceOf(type);
  });

  test.each([
    [() => integers.subarray(5, 101), /subarray\(5, 101\)/],
    [() => integers.prefetch(0, 101), /prefetch\(0, 101\)/],
    [() => integers.prefetch(0, 10, { rows: 3, stride: 50 }), /last row ends at 110/],
    [() => integers.prefetch(0, 10, { rows: 2 }), /tile \{ rows, stride \}/],
    [() => integers.close(new Int32Array(4)), /close needs an open view of this array/],
    [() => integers.close(integers.read(0, 1)), /after await/],
  ])('%s throws', (action, message) => {
    expect(() => pages.on(thread, action)).toThrow(message);
  });

  test('a view is closed once, and through its own array', () => {
    const other = pages.alloc(Int32Array, 100);
    const view = pages.run(thread, () => integers.read());
    expect(() => pages.on(thread, () => other.close(view))).toThrow(/open view of this array/);
    pages.on(thread, () => integers.close(view));
    expect(() => pages.on(thread, () => integers.close(view))).toThrow(/only once/);
  });

  test('empty arrays and ranges work', () => {
    const empty = pages.alloc(Float32Array, 0);
    expect(pages.read(nodes - 1, empty)).toEqual([]);
    expect(pages.read(0, integers, 100, 100)).toEqual([]);
    pages.on(thread, () => integers.prefetch(100, 100));
    pages.run(thread, () => empty.free());
  });

  test('a freed array says so on every node, also where a reference to it arrives later', () => {
    const array = pages.alloc(Int32Array, 2 ** 24);
    const there = carry(array);
    const view = pages.run(far, () => there.read(0, 1));
    pages.run(thread, () => array.free());
    pages.settle();
    pages.on(far, () => there.close(view));
    for (const reference of [there, there.subarray(0, 5), carry(array)]) {
      for (const method of ['read', 'write', 'update', 'get', 'own', 'ownerOf', 'free']) {
        expect(() => pages.run(far, () => reference[method](0))).toThrow(/was freed. Call free\(\) only after/);
      }
    }
  });

  test('ops that race with free end, one way or the other', () => {
    for (let delay = 0; delay < 1; delay += 0.05) {
      const array = pages.alloc(Int32Array, 100);
      const ops = pages.on(far, () => [array.update(), array.add(0, 1), array.own(), array.ownerOf(0), array.get(1)]);
      pages.runFor(delay);
      pages.run(thread, () => array.free());
      pages.rendezvous();
      pages.settle();
      for (const op of ops) {
        expect(op.state).not.toBe(0);
        if (op.value instanceof Error) expect(op.value.message).toMatch(/was freed/);
      }
    }
  });

  test('a view travels only with a frame, and only while it is open', () => {
    const view = pages.run(thread, () => integers.update(10, 20));
    expect(() => carry({ view }, 'result')).toThrow(/result.view.*view of a shared array.*\.slice\(\)/);
    expect(() => carry(view, 'message')).toThrow(/\.slice\(\)/);
    view[3] = 42;
    pages.edge(0, nodes - 1);
    expect([...carry(view.subarray(2, 4))]).toEqual([0, 42]);
    pages.on(thread, () => integers.close(view));
    expect(() => carry(view)).toThrow(/no longer open/);
  });

  test("a typed array on the user's own SharedArrayBuffer does not travel", () => {
    expect(() => carry(new Int32Array(new SharedArrayBuffer(8)))).toThrow(/use alloc/);
  });
});
