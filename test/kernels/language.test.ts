import { beforeEach, describe, expect, test } from 'vitest';
import { asked, compiledKernels, kernelsIn, nativeKernels, shared, useBackend } from './fixtures/in-process.ts';

const moduleOf = (body, before = '') => `import { kernel } from 'untied';\n${before}\nconst k = kernel(${body});`;

/** Runs it both ways, each on its own copy of the arrays, and gives the result. */
function same(source, ...args) {
  const isArray = ArrayBuffer.isView;
  const ours = args.map((each) => (isArray(each) ? shared(each.constructor, each) : each));
  const theirs = args.map((each) => (isArray(each) ? each.slice() : each));
  const result = compiledKernels(source).k(...ours);
  expect([result, ours]).toEqual([nativeKernels(source).k(...theirs), theirs]);
  return result;
}

const counting = (type, length = 37) => type.from({ length }, (_, i) => i * 7.25 - 90);
const formsOfLoops = () => asked.compiled[0].loops.map(({ form }) => form);

beforeEach(() => useBackend());

test.each([
  ['pairs of doubles', Float64Array, 'a[i] += b[i]'],
  ['fours of bytes', Uint8Array, 'a[i] += b[i]'],
  ['a sum', Float64Array, 'sum = sum / 3 + a[i] * b[i]'],
  ['a longer body', Int32Array, 'sum = sum / 3 + b[i]; a[i] ^= sum; '.repeat(8)],
])('a loop that is written out in rounds is right at every length: %s', (_title, type, body) => {
  const source = moduleOf(`(a, b, n) => { let sum = 0.5; for (let i = 0; i < n; i++) { ${body}; } return sum; }`);
  const [compiled, native] = [compiledKernels(source).k, nativeKernels(source).k];
  for (let length = 0; length <= 100; length++) {
    const theirs = [counting(type, 101), counting(type, 101).reverse()];
    const ours = theirs.map((array) => shared(type, array));
    expect([compiled(...ours, length), ours]).toEqual([native(...theirs, length), theirs]);
  }
  expect([asked.compiled.length, asked.exits]).toEqual([1, 0]);
});

describe('an element-wise loop uses vectors', () => {
  const types = [
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
  ];

  test.each(types.map((type) => [type.name, type]))('over a %s', (_name, type) => {
    same(
      moduleOf('(a, b, x) => { for (let i = 0; i < a.length; i++) a[i] = a[i] * x + b[i]; }'),
      counting(type),
      counting(type),
      3,
    );
    expect([formsOfLoops(), asked.exits]).toEqual([['vectors'], 0]);
  });

  test('with a choice, a neighbour, its counter and another kernel', () => {
    const clamp = 'const clamp = kernel((x, top) => (x > top ? top : Math.max(x, 0)));';
    const body =
      '(a, b) => { let i = 1; while (i <= a.length - 2) { a[i] = clamp((b[i - 1] + b[i + 1]) / 2, 99) + i; i += 1; } }';
    same(moduleOf(body, clamp), counting(Uint8Array), counting(Float32Array));
    expect([formsOfLoops(), asked.exits]).toEqual([['vectors'], 0]);
  });

  test('but not on arrays that overlap', () => {
    const { k } = compiledKernels(moduleOf('(a, b) => { for (let i = 0; i < a.length; i++) a[i] = b[i] + 1; }'));
    const cells = shared(Int32Array, Array(20).fill(0));
    k(cells.subarray(1), cells);
    expect([...cells]).toEqual([...cells.keys()]);
  });
});

test('a sum of doubles keeps its order', () => {
  const source = moduleOf('(a) => { let sum = 0; for (const x of a) sum += x; return sum; }');
  expect(same(source, Float64Array.of(1e16, 1, 1, 1, 1, 1, 1, 1, 1, -1e16))).toBe(0);
  expect([formsOfLoops(), asked.exits]).toEqual([['checked before'], 0]);
});

test.each([
  ['a boolean', '(a) => a[0] < a[1]', true],
  ['NaN', '(a) => a[0] / 0 * 0', Number.NaN],
  ['-0', '(a) => a[0] * 0', -0],
  ['nothing', '(a) => { if (a[0] > 0) return 1; }', undefined],
  ['an element that is not there', '(a) => a[a.length]', undefined],
])('it can give %s', (_what, body, expected) => {
  expect(same(moduleOf(body), counting(Int32Array))).toBe(expected);
  expect(asked.compiled).toHaveLength(1);
});

test('a guess that fails costs one exit, and the next call has code without it', () => {
  const { k } = compiledKernels(
    moduleOf('(a) => { let sum = 0; for (let i = 0; i < a.length; i++) sum += a[i]; return sum; }'),
  );
  const large = shared(Int32Array, Array(9).fill(2 ** 30));
  expect([k(large), k(large), k(large)]).toEqual(Array(3).fill(9 * 2 ** 30));
  expect([asked.compiled.length, asked.exits]).toEqual([2, 1]);
});

test('a count of bytes passes 32 bits', () => {
  const source = moduleOf('(a, sum) => { for (let i = 0; i < a.length; i++) sum += a[i]; return sum; }');
  expect(same(source, new Uint8Array(40).fill(200), 2 ** 31 - 1000)).toBe(2 ** 31 + 7000);
});

test('each mix of types is compiled once, and other arguments are left to JavaScript', () => {
  const { k } = compiledKernels(moduleOf('(a, x) => a.length > 0 ? a[0] + x : x'));
  const [integers, floats] = [shared(Int16Array, [1]), shared(Float32Array, [0.5])];
  for (let round = 0; round < 3; round++) {
    expect([k(integers, 1), k(floats, 1), k(floats, 0.25), k(new Float32Array(0), 2)]).toEqual([2, 1.5, 0.75, 2]);
    expect([k([1], 1), k(Int16Array.of(2), 1), k(integers, 'x'), k(integers)]).toEqual([2, 3, '1x', Number.NaN]);
    expect(() => k()).toThrow(TypeError);
  }
  expect(asked.compiled).toHaveLength(3);
});

test('it keeps the name and length of a function', () => {
  const { name, length } = compiledKernels(moduleOf('(a, b) => a[b]')).k;
  expect([name, length]).toEqual(['k', 2]);
});

test.each([
  ['(a) => a.map((x) => x)', /line 3 has `a.map`, which is neither a kernel nor a function of Math/],
  ['(a) => { var x = 1; }', /`var x = 1;`, where it needs `let` or `const`/],
  ['(a) => { switch (a[0]) {} }', /`switch \(a\[0\]\) \{\}`, which is outside the subset/],
  ['(a) => a[0] + "1"', /`"1"`/],
  ['(a, n = 2) => a[n]', /`n = 2`/],
  ['(a) => a[counter]', /`counter`, which is not a constant of its module/],
  ['(a) => { counter = 1; }', /`counter`, where it needs a parameter or a variable of its own/],
  ['(a) => plain(a[0])', /`plain`, which is not a kernel/],
  ['(a) => { a[0] = x; const x = 1; }', /`x`, which is not yet declared there/],
  ['(a) => { const x = 1; x++; }', /`x`, which is a constant/],
  ['function (a) { return arguments[0]; }', /`arguments`/],
  ['async (a) => a[0]', /not a plain function/],
])('%s is outside the subset', (body, reason) => {
  expect(kernelsIn(moduleOf(body, 'let counter = 0; function plain(x) { return x; }'))[0].plan).toMatch(reason);
});

test.each([
  ['(a, n) => (n === 0 ? 0 : a[n] + k(a, n - 1))', ''],
  ['(a, n) => a[n] * TABLE', 'const TABLE = [3];'],
  ['(a, n) => { let x = n; if (n > 1) x = true; return x; }', ''],
  ['(a, n) => { let b = a; b = a; return b[n]; }', ''],
  ['(a, n) => other(a, n)', 'const other = kernel((a, n) => a.at(n));'],
])('%s runs as JavaScript, and is right', (body, before) => {
  same(moduleOf(body, before), counting(Float64Array), 2);
  expect(asked.compiled).toEqual([]);
});
