import assert from 'node:assert';
import { types } from 'node:util';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import {
  allPrimitive,
  decode,
  encode,
  encodeList,
  NotPortableError,
  needsOf,
  TooLargeError,
  tryEncode,
  tryEncodeList,
} from '../../src/values/codec.ts';
import { EXTENSION, registerExtension, TAGS } from '../../src/values/extension.ts';
import { OwnList } from '../../src/values/own-list.ts';
import { registerPortable } from '../../src/values/portable-classes.ts';

import { runCommand } from '../support/run.ts';

const copy = (value, purpose = 'frame') => decode(encode(value, purpose));

function refusalOf(value, purpose = 'result') {
  expect(tryEncode(value, purpose, 1e8)).toBeUndefined();
  try {
    encode(value, purpose);
  } catch (error) {
    expect(error).toBeInstanceOf(NotPortableError);
    return error;
  }
}

class Socket {}

describe('objects', () => {
  test.each([3, 300])('an array of %i keeps holes and other properties', (length) => {
    const filled = () => Array.from({ length }, (_, i) => i);
    const holey = Object.assign(filled(), { extra: 1 });
    delete holey[1];
    const hidden = Object.defineProperty(filled(), 'hidden', { value: 2 });
    for (const array of [filled(), holey, hidden, Object.freeze(filled()), Object.seal(filled())]) {
      expect(Object.getOwnPropertyDescriptors(copy(array))).toEqual(Object.getOwnPropertyDescriptors(array));
      expect(Object.isExtensible(copy(array))).toBe(Object.isExtensible(array));
    }
    expect(refusalOf(Object.assign(filled(), { [Symbol('s')]: 1 })).path).toBe('result[Symbol(s)]');
    expect(refusalOf(Object.defineProperty(filled(), 1, { get: () => 1 })).path).toBe('result[1]');
  });

  test('many records keep their cycles, and their keys stay text', () => {
    const keys = ['"}; throw 1; ({"', '\u2028\\', '7', ''];
    const records = Array.from({ length: 300 }, (_, i) => Object.fromEntries(keys.map((key) => [key, i])));
    for (const record of records.slice(200)) Object.assign(record, { self: record, last: 0.5 });
    const result = copy(records);
    expect(result).toEqual(records);
    expect(result[250].self).toBe(result[250]);
  });

  test('arrays of numbers keep every bit, and their aliases', () => {
    const arrays = [
      [0, -1, 2 ** 31 - 1, -(2 ** 31), 300],
      [1, -0],
      [0.1, Number.NaN, 2 ** 31, Number.NEGATIVE_INFINITY],
      [],
    ];
    const result = copy([...arrays, arrays[2]]);
    expect(result).toEqual([...arrays, arrays[2]]);
    expect(result[4]).toBe(result[2]);
  });

  test('the longest sparse array takes a few bytes', () => {
    const array = [];
    array[2 ** 32 - 2] = 'last';
    expect(encode(array, 'frame').length).toBeLessThan(80);
    expect(copy(array)[2 ** 32 - 2]).toBe('last');
  });

  test('__proto__ is a key like any other', () => {
    const result = copy(JSON.parse('{"__proto__": {"polluted": 1}}'));
    expect(Object.getPrototypeOf(result)).toBe(Object.prototype);
    expect(Object.keys(result)).toEqual(['__proto__']);
    expect(Object.getPrototypeOf(copy(Object.create(null)))).toBeNull();
  });

  test('a RegExp goes on where it was, and a Map keeps its properties', () => {
    const pattern = /a/g;
    pattern.test('aa');
    expect(copy(pattern).lastIndex).toBe(1);
    expect(copy(Object.assign(new Map([[1, 2]]), { label: 'x' })).label).toBe('x');
  });

  test('a list 100,000 deep works, and a refusal at its end is short', () => {
    const end = { next: null };
    let list = end;
    for (let i = 0; i < 100_000; i++) list = { next: list };
    let depth = 0;
    for (let at = copy(list); at.next !== null; at = at.next) depth++;
    expect(depth).toBe(100_000);
    end.socket = new Socket();
    expect(refusalOf(list).path).toMatch(/^result(\.next){12} \.\.\. (\.next){11}\.socket$/);
  });
});

describe('binary data', () => {
  test('views of one buffer still alias', () => {
    const buffer = new ArrayBuffer(32);
    const result = copy([new Uint32Array(buffer, 8, 2), new DataView(buffer, 4), Buffer.from(buffer, 8, 1), buffer]);
    result[0][0] = 7;
    expect([result[1].getUint8(4), result[2][0], new Uint8Array(result[3])[8]]).toEqual([7, 7, 7]);
  });

  test('Buffers leave their pool behind, yet overlap as they did', () => {
    const pool = Buffer.alloc(8192, 'x');
    const bytes = encode([pool.subarray(100, 110), pool.subarray(105, 120), pool.subarray(5000, 5002)], 'frame');
    expect(bytes.length).toBeLessThan(100);
    const [first, second, third] = decode(bytes);
    first[5] = 1;
    expect([Buffer.isBuffer(first), second[0], third.toString()]).toEqual([true, 1, 'xx']);
  });

  test('a resizable buffer stays so', () => {
    expect(copy(new ArrayBuffer(4, { maxByteLength: 16 })).maxByteLength).toBe(16);
  });

  test('a result does not refer to the shared memory that it was read from', () => {
    const value = [Uint8Array.of(1, 2), 'é'.repeat(99), '\ud800'.repeat(99)];
    const bytes = encode(value, 'frame');
    const shared = new Uint8Array(new SharedArrayBuffer(bytes.length + 3), 3);
    shared.set(bytes);
    const result = decode(shared);
    shared.fill(0);
    expect(result).toEqual(value);
  });
});

describe('refusals', () => {
  const detached = new ArrayBuffer(8);
  structuredClone(detached, { transfer: [detached] });

  test.each(
    [
      [new Socket(), /an instance of Socket.*portable\(/],
      [function helper() {}, /the function helper.*task\(/],
      [Symbol('s'), /a symbol/],
      [new Proxy({}, {}), /a Proxy/],
      [new Proxy([], {}), /a Proxy/],
      [Promise.resolve(), /a promise.*Await/],
      [new WeakMap(), /a WeakMap/],
      [new WeakSet(), /a WeakSet/],
      [new WeakRef({}), /WeakRef/],
      [Object.create({ inherited: 1 }), /its own prototype/],
      [Object.create(Map.prototype), /Map/],
      [new (class Stack extends Array {})(), /Stack/],
      [new SharedArrayBuffer(8), /alloc/],
      [new Int32Array(new SharedArrayBuffer(8)), /alloc/],
      [new DataView(new SharedArrayBuffer(8)), /alloc/],
      [new Uint8Array(new ArrayBuffer(4, { maxByteLength: 16 })), /resizable/],
      [detached, /detached/],
    ].map(([socket, message]) => [message, () => socket]),
  )('%s', (message, socket) => {
    const error = refusalOf({ items: [0, 1, 2, { socket: socket() }] });
    expect(error.path).toBe('result.items[3].socket');
    expect(error.message).toMatch(message);
  });

  test('paths lead through collections and odd keys', () => {
    expect(refusalOf(new Map([['k', new Set([1, { 'a b': Symbol() }])]])).path).toBe(
      'result.get("k").values()[1]["a b"]',
    );
    expect(refusalOf(new Map([[Symbol(), 1]])).path).toBe('result.keys()[0]');
  });

  test('a getter is refused without being run', () => {
    const value = {
      get size() {
        throw new Error('ran');
      },
    };
    expect(refusalOf(value)).toMatchObject({ path: 'result.size', what: 'a getter or setter' });
  });

  test.each([4097, 8192, 10_000])('an array of %i numbers keeps its values, holes and other properties', (length) => {
    const numbers = () => Array.from({ length }, (_, index) => index + 0.25);
    const [holey, mixed, named] = [numbers(), numbers().with(length - 2, { a: 1 }), Object.assign(numbers(), { a: 1 })];
    delete holey[77];
    for (const array of [numbers(), holey, mixed, named])
      assert.deepStrictEqual(decode(encode(array, 'result')), array);
  });

  test('the limit is exact', () => {
    const value = ['x'.repeat(50_000), new Float64Array(300_000), 1.5];
    const { length } = encode(value, 'result');
    expect(decode(tryEncode(value, 'result', length))).toEqual(value);
    expect(tryEncode(value, 'result', length - 1)).toBeUndefined();
    expect(() => encode(value, 'result', 2 ** 20)).toThrow(TooLargeError);
    expect(() => encode(new Uint8Array(2 ** 28), 'result')).toThrow(/256 MiB.*alloc/);
  });
});

describe('errors', () => {
  test.each(['frame', 'result'])('built-in ones keep everything in a %s', (purpose) => {
    const inner = Object.assign(new RangeError('inner'), { code: 'E_INNER' });
    const error = new AggregateError([inner, new DOMException('stop', 'AbortError')], 'outer', { cause: inner });
    const result = copy(error, purpose);
    expect(result).toBeInstanceOf(AggregateError);
    expect(types.isNativeError(result)).toBe(true);
    expect([result.message, result.stack, Object.keys(result)]).toEqual(['outer', error.stack, []]);
    expect(result.cause).toBe(result.errors[0]);
    expect(result.cause).toStrictEqual(inner);
    expect(result.errors[1]).toBeInstanceOf(DOMException);
    expect(result.errors[1]).toMatchObject({ name: 'AbortError', message: 'stop', stack: error.errors[1].stack });
  });

  test('an unknown class arrives as the nearest known one, but only in a result', () => {
    class ParseError extends SyntaxError {
      get name() {
        return 'ParseError';
      }
    }
    const result = copy(new ParseError('bad'), 'result');
    expect([Object.getPrototypeOf(result), String(result)]).toEqual([SyntaxError.prototype, 'ParseError: bad']);
    expect(refusalOf(new ParseError(), 'frame').what).toBe('an instance of ParseError');
    expect(refusalOf(new ParseError(), 'message').what).toBe('an instance of ParseError');
    expect(String(copy(runInNewContext('new TypeError("far")'), 'result'))).toBe('TypeError: far');
  });

  test("Node's own errors keep their code", () => {
    expect.assertions(2);
    try {
      Buffer.alloc(-1);
    } catch (error) {
      expect(copy(error, 'result')).toMatchObject({ code: error.code, message: error.message, stack: error.stack });
      expect(String(copy(error, 'result'))).toContain(error.message);
    }
  });

  test('a property that cannot cross becomes a note, and the rest is whole', () => {
    const shared = { bytes: Uint8Array.of(1) };
    const error = Object.assign(new Error('x'), { request: [shared, new Socket()], retry() {}, shared });
    const [result, again] = copy([error, shared], 'result');
    expect(result.request).toBe('[not portable: it holds an instance of Socket]');
    expect(result.retry).toBe('[not portable: the function retry]');
    expect(result.shared).toEqual(shared);
    expect(again).toBe(result.shared);
    expect(refusalOf(error, 'frame').path).toBe('frame.request[1]');
    expect(refusalOf([error, new Socket()]).path).toBe('result[1]');
  });

  test('a property that is too large does not lose the error', () => {
    const error = Object.assign(new Error('x'), { text: 'x'.repeat(1e5), bytes: new Uint8Array(1e5), small: [1] });
    expect(decode(encode(error, 'result', 10_000))).toMatchObject({
      message: 'x',
      text: '[not portable: too large]',
      bytes: '[not portable: too large]',
      small: [1],
    });
  });
});

describe('portable classes', () => {
  class Point {
    constructor(x) {
      this.x = x;
    }
    get twice() {
      return this.x * 2;
    }
  }
  class Tally extends Map {
    set() {
      throw new Error('ran');
    }
  }
  class AppError extends TypeError {}
  class Secret {
    #value = 1;
    get value() {
      return this.#value;
    }
  }
  class Later extends WeakMap {}
  for (const [index, type] of [Point, Tally, AppError, Secret, Later].entries()) registerPortable(type, 'm.ts', index);

  test('keep their prototype and need their module once', () => {
    const tally = Map.prototype.set.call(new Tally(), 1, new Point(2));
    const bytes = encode([new Point(1), tally, new AppError('x')], 'frame');
    expect(needsOf(bytes)).toEqual([{ kind: 'module', detail: 'm.ts' }]);
    const result = decode(bytes);
    expect([result[0].twice, result[1].get(1).twice]).toEqual([2, 4]);
    expect(result.map((item) => item.constructor)).toEqual([Point, Tally, AppError]);
  });

  test('leave no need behind when they are dropped from an error', () => {
    const error = Object.assign(new Error('x'), { extra: [new Point(1), new Socket()] });
    expect(needsOf(encode(error, 'result'))).toEqual([]);
    const bytes = encode([error, new Point(2)], 'result');
    expect([needsOf(bytes).length, decode(bytes)[1].twice]).toEqual([1, 4]);
  });

  test('do not cover subclasses or hidden state', () => {
    expect(refusalOf(new (class Point3 extends Point {})(1)).what).toBe('an instance of Point3');
    expect(refusalOf(new Secret()).what).toMatch(/#private/);
    expect(refusalOf(new Later()).what).toMatch(/WeakMap/);
    expect(copy(new (class Special extends AppError {})(), 'result').constructor).toBe(AppError);
  });
});

describe('extensions', () => {
  class Box {
    constructor(content) {
      this.content = content;
    }
  }
  Box.prototype[EXTENSION] = registerExtension({
    tag: TAGS.handle,
    pack(box, packing) {
      if (packing.purpose === 'message') packing.refuse('a box');
      return [box.content, packing.need('view', { id: 1 }), encode('nested '.repeat(20), 'frame')];
    },
    unpack: ([content, need, nested], { provided }) =>
      Object.assign(new Box(content), { got: provided[need], nested: decode(nested) }),
  });

  test('keep aliases, get their needs, and may encode while packing', () => {
    const box = new Box('in');
    const bytes = encode(['before', box, box], 'frame');
    expect(needsOf(bytes)).toEqual([{ kind: 'view', detail: { id: 1 } }]);
    const [before, first, second] = decode(bytes, ['it']);
    expect(first).toBe(second);
    expect({ before, ...first }).toEqual({ before: 'before', content: 'in', got: 'it', nested: 'nested '.repeat(20) });
    expect(refusalOf({ box }, 'message')).toMatchObject({ path: 'message.box', what: 'a box' });
  });

  test('may be in a cycle that starts outside them', () => {
    const holder = {};
    holder.box = new Box(holder);
    const result = copy(holder);
    expect(result.box.content).toBe(result);
    expect(refusalOf(holder.box).what).toMatch(/holds itself/);
  });
});

test('lists of the runtime are checked only for their elements', () => {
  const shared = {};
  for (const list of [[], [1, -2.5, 'x', 3n, null], [shared, [shared]]]) {
    expect(encodeList(list, 'frame')).toEqual(encode(list, 'frame'));
  }
  expect(copy({ list: new OwnList([1, shared, new OwnList([])]) })).toEqual({ list: [1, {}, []] });
  expect(tryEncodeList([Symbol()], 'frame', 100)).toBeUndefined();
  expect([[1, 'a', null], [{}], [Symbol()]].map(allPrimitive)).toEqual([true, false, false]);
});

test('arrays of numbers stay unboxed, for the sender and the receiver', async () => {
  const args = ['--allow-natives-syntax', 'test/values/fixtures/element-kinds.js'];
  const { stdout } = await runCommand(process.execPath, args);
  const kinds = ['smi', 'double', 'boxed'];
  expect(JSON.parse(stdout)).toEqual({ sent: kinds, received: kinds });
});

test.each([65, 4096, 4097, 10_000])('%i numbers arrive whole, wherever they start in an encoding', (length) => {
  const filled = (make) => Array.from({ length }, (_, i) => make(i));
  const ending = (last) => filled((i) => (i < length - 1 ? i : last));
  const lists = [
    filled((i) => (i % 2 ? -(2 ** 31) + i : 2 ** 31 - 1 - i)),
    filled((i) => [i / 3, Number.NaN, -0][i % 3]),
    ...[-0, 2 ** 31, 0.5, 'x'].map(ending),
  ];
  for (let offset = 0; offset < 8; offset++) {
    for (const list of lists)
      assert.deepStrictEqual(copy(['-'.repeat(offset), list, 1]), ['-'.repeat(offset), list, 1]);
  }
});

describe('among many simple objects, which are known by their hidden class', () => {
  const record = () => ({ a: 1, b: 'x' });
  const afterMany = (make, odd) => [...Array.from({ length: 300 }, make), odd];
  const asDictionary = (object) => {
    object.gone = object.last = 0;
    delete object.gone;
    return object;
  };
  const getter = { get: () => expect.unreachable(), enumerable: true, configurable: true };

  test.each([
    ['records', record, 'a'],
    ['dictionaries', () => asDictionary(record()), 'a'],
    ['records with indices', () => ({ 1e6: 1, a: 1 }), '1000000'],
    ['arrays', () => [{}, 1], '1'],
    ['arrays of integers', () => [1, 2], '1'],
    ['arrays made at their length', () => new Array(2).fill(0.5), '1'],
  ])('one that only resembles the %s is not taken for one', (_, make, key) => {
    const lacking = make();
    delete lacking[key];
    const kept = [
      lacking,
      Object.assign(make(), { 7: 'index' }),
      Object.assign(make(), { extra: 1 }),
      Object.defineProperty(make(), 'hidden', { value: 1 }),
      Object.freeze(make()),
      Object.preventExtensions(make()),
      ...(Array.isArray(make()) ? [] : [Object.defineProperty(make(), key, { writable: false })]),
    ];
    for (const odd of kept) {
      const copied = copy(afterMany(make, odd)).at(-1);
      expect(Object.getOwnPropertyDescriptors(copied)).toEqual(Object.getOwnPropertyDescriptors(odd));
      expect(Object.isExtensible(copied)).toBe(Object.isExtensible(odd));
    }
    const revoked = Proxy.revocable(make(), {});
    revoked.revoke();
    const refused = [
      Object.defineProperty(make(), key, getter),
      Object.assign(make(), { [Symbol('s')]: 1 }),
      Object.setPrototypeOf(make(), Socket.prototype),
      new Proxy(make(), {}),
      revoked.proxy,
    ];
    for (const odd of refused) expect(refusalOf(afterMany(make, odd)).path).toMatch(/^result\[300\]/);
  });

  test('arrays keep their cycles', () => {
    const ring = [1, [2]];
    ring[1].push(ring, 3);
    const copied = copy(afterMany(record, ring)).at(-1);
    expect(copied).toEqual(ring);
    expect(copied[1][1]).toBe(copied);
  });

  test("the program's syntax stays as it was, and V8 may drop the code that compares them", async () => {
    const args = ['--expose-gc', '--stress-flush-code', 'test/values/fixtures/hidden-classes.js'];
    const { stdout, stderr } = await runCommand(process.execPath, args);
    expect(stdout + stderr).toBe('known true, natives SyntaxError, then known false, copied 1000, known true\n');
  });
});
