import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { compile, Driver, loadNative } from './driver.ts';

const HEADER = `import { join, joinAll, pause, spawn, task } from 'untied';
import { outside } from 'test';
const echo = task(async (x) => x);
`;

/** Runs `main` suspended at every site, and gives its result and its frames. */
async function run(body, { args = [], outside = undefined, ...schedule } = {}) {
  const driver = new Driver(schedule);
  const { main } = driver.load(`${HEADER}export const main = task(${body});`, { test: { outside } });
  const result = await main(...args);
  const frames = driver.frames.filter(({ name }) => name === 'main');
  return { result, frames, moved: frames.map(({ moved }) => moved) };
}

class Socket {}

describe('a frame', () => {
  test('keeps numbers, a Map, a bigint and two aliases of one object', async () => {
    const { result, moved } = await run(
      `function* (n) {
      const map = new Map([[1, 2n]]), first = { n }, second = first;
      yield* echo(0);
      second.n++;
      return [map.get(1), first.n];
    }`,
      { args: [1.5] },
    );
    expect(result).toEqual([2n, 2.5]);
    expect(moved).toEqual([true]);
  });

  test('holds only what is still needed', async () => {
    const { frames, moved } = await run(
      `async () => {
      let socket = new outside(), kept = 'kept';
      await pause();
      socket.toString();
      await pause();
      socket = 1;
      return kept + socket;
    }`,
      { outside: Socket },
    );
    expect(moved).toEqual([false, true]);
    expect(frames[1].locals).toEqual(['kept']);
  });

  test('holds what only a handler needs', async () => {
    const { result } = await run(
      `async (note) => {
      try { await Promise.reject(1); note = 'lost'; } catch { return note; }
    }`,
      { args: ['kept'] },
    );
    expect(result).toBe('kept');
  });

  test.each([
    ['an array', '[1, 2]'],
    ['a typed array', 'Float64Array.of(1, 2)'],
    ['a string', '"12"'],
    ['a Set', 'new Set([1, 2])'],
    ['the values of a Map', 'new Map([[0, 1], [5, 2]]).values()'],
    ['the entries of an array', '[1, 2].entries()'],
  ])('moves inside a loop over %s', async (_name, source) => {
    const { result, moved } = await run(`async () => {
      const seen = [];
      for (const item of ${source}) seen.push(await echo(item));
      return seen.map((item) => Number([item].flat().at(-1)));
    }`);
    expect(result).toEqual([1, 2]);
    expect(moved).toEqual([true, true]);
  });

  test('stays while it has a generator open, which a capture does not close', async () => {
    const events = [];
    function* outside() {
      try {
        yield* [1, 2, 3];
      } finally {
        events.push('closed');
      }
    }
    const { result, moved } = await run(
      'async () => { for (const item of outside()) if ((await echo(item)) === 2) return item; }',
      { outside },
    );
    expect([result, moved, events]).toEqual([2, [false, false], ['closed']]);
  });
});

describe('closures', () => {
  test('helpers and synchronous callbacks let the frame move', async () => {
    const { result, moved } = await run(`async () => {
      let total = 0;
      const add = (x) => { total += twice(x); };
      function twice(x) { return 2 * x; }
      [1, 2].forEach(add);
      await pause();
      [3].forEach((x) => add(x));
      await pause();
      return total;
    }`);
    expect([result, moved]).toEqual([12, [true, true]]);
  });

  test('one that outlives its expression keeps the frame from then on, and its writes arrive', async () => {
    const outside = [];
    const { result, moved } = await run(
      `async () => {
      const items = [];
      let count = 0;
      await pause();
      outside.push(() => items.push(++count));
      await pause();
      outside[0]();
      return [items, count];
    }`,
      { outside },
    );
    expect([result, moved]).toEqual([
      [[1], 1],
      [true, false],
    ]);
  });

  test('one that shares only constant primitives does not keep it', async () => {
    const { result, moved } = await run(
      'async (n) => { const got = await new Promise((done) => setTimeout(() => done(n))); return got + n; }',
      { args: [2] },
    );
    expect([result, moved]).toEqual([4, [true]]);
  });
});

describe('the fast form', () => {
  test('runs spawns, calls and joins with no frame', async () => {
    const { result, frames } = await run(
      `async (n) => {
      const one = spawn(echo, 1), rest = [];
      for (let i = 0; i < n; i++) rest.push(spawn(echo, i));
      const held = echo, stored = [spawn(held, 7)];
      return [await join(one), await held(2), await stored[0], ...(await joinAll(rest))];
    }`,
      { args: [2], suspends: () => false },
    );
    expect([result, frames]).toEqual([[1, 2, 7, 0, 1], []]);
  });

  test('recurses deeper than the native stack allows', async () => {
    const { result } = await run('async (n) => (n === 0 ? 0 : 1 + (await main(n - 1)))', {
      args: [30_000],
      suspends: () => false,
      moves: false,
    });
    expect(result).toBe(30_000);
  });

  test('refuses to spawn a plain function', async () => {
    await expect(run('async () => { spawn(outside); }', { outside() {} })).rejects.toThrow(/spawn needs a task/);
  });
});

describe('a returned value', () => {
  test('is waited for after the try statement, as in an async function', async () => {
    const events = [];
    const body = `async () => {
      try { return Promise.reject('late'); } catch { outside.push('caught'); } finally { outside.push('finally'); }
    }`;
    await expect(run(body, { outside: events })).rejects.toBe('late');
    expect(events).toEqual(['finally']);
  });

  test('is driven if a plain body gives a generator', async () => {
    const { result } = await run('() => (function* () { return 1 + (yield* echo(1)); })()');
    expect(result).toBe(2);
  });

  test('survives a later return that is itself cancelled', async () => {
    const { result } = await run(`async () => {
      try { return await echo(1); } finally { out: try { return 2; } finally { break out; } }
    }`);
    expect(result).toBe(1);
  });
});

describe('the node of a tree', () => {
  const grow = (node, before = '') => `async (depth) => {
    if (depth === 0) return null;
    ${before}
    const left = spawn(main, depth - 1);
    const right = await main(depth - 1);
    return ${node};
  }`;
  const moduleOf = (body) => `${HEADER}export const main = task(${body});`;

  test('is made before its children, as V8 makes that of a plain recursion', () => {
    const { code } = compile(moduleOf(grow('{ left: await join(left), right }')));
    expect(code).toMatch(/= \{ "left": 0, "right": 0 \};[^}]*fast1\(/);
  });

  test.each([
    '{ left: await join(left), right }',
    '{ size: outside(depth / 2), right, left: await join(left), "a $": outside(right), 7: depth, size: outside(0) }',
    '{ first: outside(1), left: await join(left), last: await main(0), end: outside(2) }',
    '{ right, left: await join(left), name: depth > 1 ? right.f.name : "", f: () => 1 }',
    '{ right, left: await join(left), __proto__: null }',
    '{ right, ...(await join(left)) }',
    '{ right, left: await join(left), bad: depth === 2 ? right.no.such : 0 }',
  ])('is what %s gives, wherever its task stops', async (node) => {
    const source = moduleOf(grow(node, 'if (outside(depth) < 0) return 0;'));
    const outcomeOf = async (load) => {
      const seen = [];
      const { main } = load(source, { test: { outside: (value) => seen.push(typeof value) && value } });
      const result = await main(3).then(
        (tree) => inspect(tree, { depth: 9 }),
        (error) => error.name,
      );
      return { result, seen: result === 'TypeError' ? [] : seen.sort() };
    };
    const expected = await outcomeOf(loadNative);
    for (const stops of [false, true]) {
      const driver = new Driver({ suspends: () => stops });
      expect(await outcomeOf((...args) => driver.load(...args))).toEqual(expected);
    }
  });
});
