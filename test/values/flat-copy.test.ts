import { expect, test } from 'vitest';
import { freeze } from '../../src/frozen/api.ts';
import { flatCopyOf } from '../../src/values/flat-copy.ts';

test('primitives and frozen values are passed as they are', () => {
  const list = [1, 'two', 3n, null, undefined, freeze({ inner: {} })];
  expect(flatCopyOf(list)).toBe(list);
});

test('flat arrays and records are copied, and one that comes twice is copied once', () => {
  const [record, array] = [{ x: -0, name: 'a', 7: true }, [1.5, undefined, 'b']];
  const copies = flatCopyOf([record, 2, array, record]);
  expect(copies).toStrictEqual([record, 2, array, record]);
  expect([copies[0] === record, copies[2] === array, copies[3] === copies[0]]).toEqual([false, false, true]);
});

test('a record like many before it is still checked', () => {
  const like = (more) => Object.assign({ lo: 1, name: 'a' }, more);
  for (let round = 0; round < 200; round++)
    expect(flatCopyOf([like({ lo: round })])).toStrictEqual([like({ lo: round })]);
  expect(flatCopyOf([like({ 0: 'index' })])).toStrictEqual([like({ 0: 'index' })]);
  expect(flatCopyOf([like({ name: {} })])).toBeUndefined();
  expect(flatCopyOf([like({ 0: {} })])).toBeUndefined();
  expect(flatCopyOf([Object.defineProperty(like(), 'lo', { get: () => 1 })])).toBeUndefined();
});

test.each([
  ['a nested record', { inner: {} }],
  ['a nested array', [[]]],
  ['a long array', Array(65).fill(0)],
  ['an array with a hole', Object.assign([], { 1: 1 })],
  ['an array with a name', Object.assign([1], { name: 'a' })],
  ['a getter', Object.defineProperty({}, 'x', { get: () => 1, enumerable: true })],
  ['a symbol key', { [Symbol('key')]: 1 }],
  ['a key that names the prototype', JSON.parse('{"__proto__": 1}')],
  ['an object that Object.freeze froze', Object.freeze({ x: 1 })],
  ['an instance', new Date(0)],
  ['a typed array', new Uint8Array(1)],
  ['a proxy', new Proxy({}, {})],
  ['a function', () => {}],
  ['a symbol', Symbol('value')],
])('%s is left to the codec', (_title, value) => {
  expect(flatCopyOf([0, value])).toBeUndefined();
});
