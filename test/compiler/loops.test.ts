import { describe, expect, test } from 'vitest';
import { compile, Driver } from './driver.ts';

const HEADER = `import { parallelFor, parallelMap, parallelReduce, pause, scan, task } from 'untied';
import { outside } from 'test';
const double = task((x) => 2 * x);
async function triple(x) { await pause(); return 3 * x; }
`;

function run(statements, outside = undefined) {
  const source = `${HEADER}export const main = task(async () => {\n${statements}\n});`;
  return new Driver().load(source, { test: { outside } }).main();
}

describe('a loop function is lifted', () => {
  test('with the locals that it reads, by their names', async () => {
    const lifted = await run(
      'let a = 1; const b = [2], unused = 3; a++; return [scan([], (x, y) => x + y + a + b[0])];',
    );
    const [{ definition, captured, names }] = lifted;
    expect([names, captured]).toEqual([
      ['a', 'b'],
      [2, [2]],
    ]);
    expect(definition.index).toBe(-1);
    expect(definition.native(captured, 10, 20)).toBe(34);
    expect(definition.fast(0, captured, 10, 20)).toBe(34);
  });

  test('with the local helpers that it calls, even where their names clash', async () => {
    const [{ definition, captured, names }] = await run(`
      const k = 100;
      const even = (n) => (n === 0 ? k : odd(n - 1));
      function odd(n) { return n === 0 ? -k : even(n - 1); }
      return [scan([], (k, other = 1) => even(k) + other)];`);
    expect(names).toEqual(['k']);
    expect([definition.native(captured, 2), definition.fast(0, captured, 3, 5)]).toEqual([101, -95]);
  });

  test.each([
    ['a task', 'double', [2, 4]],
    ['a function of the module', 'triple', [3, 6]],
    ['an import', 'outside', [-1, -2]],
    ['a global', 'Math.pow', [1, 2]],
    ['a local constant', 'shifted', [11, 12]],
    ['a local that calls itself', 'countDown', [10, 10]],
    ['an async literal', 'async (x) => (await double(x)) + by', [12, 14]],
    ['a generator literal', 'function* (x) { return (yield* double(x)) + by; }', [12, 14]],
    ['a literal that must run natively', 'async (x) => { const [y = await double(x)] = []; return y + by; }', [12, 14]],
    ['nested literals', '(x) => parallelReduce(0, x, by, (lo, hi) => shifted(hi - lo), (p, q) => p + q + x)', [22, 24]],
  ])('from %s', async (_name, body, expected) => {
    const statements = `const by = 10, shifted = (x) => x + by, countDown = (x) => (x > 0 ? countDown(x - 1) : by);
      await pause();
      return await parallelMap([1, 2], ${body});`;
    expect(await run(statements, (x) => -x)).toEqual(expected);
  });

  test('from a plain function outside every task', async () => {
    const source = `${HEADER}export function scaled(items, by) { return parallelMap(items, (x) => x * by); }`;
    expect(await new Driver().load(source, { test: {} }).scaled([1, 2], 5)).toEqual([5, 10]);
  });

  test('with the right value where a helper sees another variable of the same name', async () => {
    const statements = 'const k = 1, get = () => k; { const k = 2; return parallelMap([0], () => [get(), k]); }';
    expect(await run(statements)).toEqual([[1, 2]]);
  });

  test('and what it reads through a helper stays in the frame', async () => {
    const statements = `const k = 4, read = async () => k, all = () => parallelMap([0], () => read());
      await pause();
      return await all();`;
    expect(await run(statements)).toEqual([4]);
  });
});

describe('a write that would be lost', () => {
  test.each([
    ['sum += hi', /assigns to the captured local 'sum' at app.js:\d+:\d+.*parallelReduce/],
    ['if (false) [sum] = [1]', /assigns to the captured local 'sum'/],
    ['bump()', /assigns to the captured local 'sum'/],
    ['list[lo] = 1', /writes into the captured local 'list'.*not shared memory/],
    ['list.push(1)', /writes into the captured local 'list'/],
    ['bytes.fill(1)', /writes into the captured local 'bytes'/],
    ['state.rows[0][lo]++', /writes into the captured local 'state'/],
    ['delete state.rows', /writes into the captured local 'state'/],
  ])('is refused: %s', async (write, message) => {
    const statements = `let sum = 0;
      const list = [], bytes = new Uint8Array(1), state = { rows: [[0]] }, bump = () => sum++;
      await parallelFor(0, 1, (lo, hi) => { ${write}; });`;
    await expect(run(statements)).rejects.toThrow(message);
  });

  test('is not seen in shared memory, in a body’s own locals, or in a method that only sounds like one', async () => {
    const view = new Int32Array(new SharedArrayBuffer(8));
    await run(
      `const view = outside, all = { views: [view] }, vector = { add: (x) => x };
       await parallelFor(0, 1, () => { const own = []; own.push(vector.add(1)); view[0] = own[0]; all.views[0].fill(2, 1); });`,
      view,
    );
    expect([...view]).toEqual([1, 2]);
  });
});

test('an imported combine that waits reaches the loop as it is, to be refused there', async () => {
  const waiting = async (left, right) => left + right;
  expect(await run('return [scan([], outside)];', waiting)).toEqual([waiting]);
});

test('a literal that cannot leave its place is left there, and reported', () => {
  const { code, report } = compile(`${HEADER}class A { f() { return parallelFor(0, 1, () => this.g()); } }`);
  expect(code).toContain('() => this.g()');
  expect(report.at(-1)).toMatchObject({
    role: 'loop body',
    runs: 'native',
    reason: 'it is not lifted: it uses `this`',
  });
});

describe('a frozen array is swapped for an unfrozen copy', () => {
  const HELPERS = `import { parallelFor, spawn, task } from 'untied';
    import { outside } from 'test';
    function first(list) { return list[0]; }
    const twice = (n, list) => (n > 0 ? twice(n - 1, list) : first(list));
    const keeps = (list) => [list[0], list];
    const spies = function (list) { return arguments[0] ?? list[0]; };
    const swaps = (list) => { list ??= []; return list[0]; };
    const head = task((list) => list[0]);`;
  const countSwaps = (source) => compile(source).code.split('unfrozen(').length;
  const isSwapped = (expression) =>
    countSwaps(`${HELPERS} export const f = (list) => parallelFor(0, 1, async (lo) => ${expression});`) >
    countSwaps(HELPERS);

  test.each([
    'list[lo].x + list.length',
    'list?.[lo]',
    '{ for (const item of list) lo += item; }',
    'twice(2, list)',
    'await head(list)',
    'spawn(head, list)',
  ])('in %s', (expression) => expect(isSwapped(expression)).toBe(true));

  test.each([
    'list.length',
    'list[0] && list',
    'list[0] === list[1] ? outside(list) : 0',
    'list[lo]()',
    '(list?.[lo])()',
    'list[lo]`text`',
    '(list[lo] = 1)',
    'delete list?.[lo]',
    '([list[0]] = [list[1]])',
    'list[0] + list.indexOf(1)',
    'keeps(list)',
    'spies(list)',
    'swaps(list)',
    'first(...outside, list)',
    'spawn(head, 0, list) + list[0]',
    '{ for (const key in list) lo += list[key]; }',
  ])('but not in %s', (expression) => expect(isSwapped(expression)).toBe(false));
});
