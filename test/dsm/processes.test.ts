// @module-tag long
import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson, untied } from '../support/run.ts';

const WITHOUT_KOFFI = { NODE_OPTIONS: '--require ./test/dsm/fixtures/no-koffi.cjs' };

const run = (name, topology, args = [], flags = []) =>
  runForJson(`test/dsm/fixtures/${name}.ts`, topology, args, flags);

describe.each(['3x2', '1x2'])('on %s', (topology) => {
  const nodes = Number.parseInt(topology, 10);
  let outcome;
  beforeAll(async () => {
    outcome = await run('sharing', topology);
  });

  test('interleaved bytes of one page are all kept', () => expect(outcome.interleaved).toBe(true));
  test("they are also with the parent's view open across the join", () =>
    expect(outcome.interleavedUnderView).toBe(true));
  test('a node serves a page while all its workers spin', () => expect(outcome.served).toBe(42));
  test('add loses nothing', () => expect(outcome.counted).toBe(600));

  test('children and loop bodies can write through a view that they borrow', () => {
    expect(outcome.lent).toEqual(Array(2).fill([2, 4, 6, 8, 10, 12]));
  });

  test('an array that all fill and then read stops being fetched, and a later write is seen everywhere', () => {
    expect(outcome.fetched.slice(2)).toEqual([0, 0, 0]);
    expect(outcome.sums).toEqual(Array(nodes).fill(21_000));
  });

  test('mistakes get errors that say what to do', () => {
    expect(outcome.untaken).toMatch(/set: index -1/);
    expect(outcome.view).toMatch(/view of a shared array.*\.slice\(\)/);
    expect(outcome.freed).toEqual(Array(nodes).fill(expect.stringMatching(/was freed/)));
  });

  test('fences are counted only where there are several nodes', () => {
    expect([outcome.stats.releases > 0, outcome.stats.acquires > 0]).toEqual([nodes > 1, nodes > 1]);
  });
});

test('without koffi, two nodes give the same outcome', async () => {
  const env = WITHOUT_KOFFI;
  const { code, stdout } = await untied(['run', '-n', '2', '-w', '1', 'test/dsm/fixtures/sharing.ts'], { env });
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ interleaved: true, served: 42, counted: 600 });
});

describe('1 GiB on another node, through --cache 64MiB', () => {
  const ELEMENTS = 2 ** 27;
  let outcome;
  beforeAll(async () => {
    outcome = await run('capacity', '2x1', ['sweep'], ['--cache', '64MiB']);
  });

  test('is read and updated by one task with its process under 400 MiB', () => {
    expect(outcome.sums).toEqual([ELEMENTS, ELEMENTS / 2, 1.25 * ELEMENTS]);
    expect(outcome.peak).toBeLessThan(400);
    expect(outcome.evictions).toBeGreaterThan(0);
  });

  test('is swept by many small tasks that all miss', () => expect(outcome.byManyTasks).toBe(512));
  test('gives views that partly overlap the same memory', () => expect(outcome.overlapping).toEqual([7, 8]));
  test('cannot be one view', () => expect(outcome.tooLarge).toMatch(/limit is 64 MiB.*--cache/));
});

test.each(['1x1', '2x1'])('offsets beyond 4 GiB work on %s, and untouched memory costs none', async (topology) => {
  const { found, low, peak } = await run('capacity', topology, ['far']);
  expect(found).toEqual(Array(2).fill([4, 0, 4, 5]));
  expect(low).toEqual([0, 0]);
  expect(peak).toBeLessThan(400);
});

test.each([
  ['with', {}],
  // Node 20 has no growable buffer beyond 4 GiB.
  ...(process.versions.node.startsWith('20.') ? [] : [['without', WITHOUT_KOFFI]]),
])("%s koffi, an array larger than the machine's memory can be used, lent and freed", async (_how, env) => {
  const { found, peak } = await runForJson('test/dsm/fixtures/capacity.ts', '2x1', ['beyondMemory'], [], { env });
  expect(found).toEqual([
    [4, 2, 4, 4],
    [2, 4],
    [4, 2, 4, 4],
    [2, 4],
  ]);
  expect(peak).toBeLessThan(400);
});

test.each([
  ['churn', '1x2'],
  ['churnBesideLongLeaf', '1x2'],
  ['churnOnMain', '1x2'],
  ['churn', '2x1'],
])('allocating and freeing 48 MiB in a loop stays level (%s, %s)', async (program, topology) => {
  const { rss } = await run('capacity', topology, [program]);
  // Without freeing, the last would be over 500 MiB above the first.
  expect(Math.min(...rss.slice(-4)) - rss[1]).toBeLessThan(4 * 48);
});

test('once settled, a Laplace step near its grid moves only its edge rows', async () => {
  const { perStep, rowBytes } = await run('edge-rows', '2x1');
  const median = perStep.toSorted((left, right) => left - right)[perStep.length >> 1];
  expect(median).toBeGreaterThanOrEqual(2 * rowBytes);
  expect(median).toBeLessThanOrEqual(3 * 2 * rowBytes);
});

test.each(['1x1', '2x1'])('an array from before a shutdown says that its pages were lost (%s)', async (topology) => {
  const { messages, fresh } = await run('restart', topology);
  expect(messages).toEqual(
    Array(3).fill(expect.stringMatching(/pages were lost when that runtime failed or was shut/)),
  );
  expect(fresh).toBe(0);
});
