import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { kernel } from '../../src/index.ts';
import { cli, runCommand, runForJson, topologyFlags, untied } from '../support/run.ts';
import { marked, reportOf } from '../tools/support.ts';

const FIXTURES = 'test/kernels/fixtures';
const PROGRAMS = `${FIXTURES}/programs.ts`;
const COUNTED = [2, 4, 6, 8];
const LONG = { tags: 'long' };

test.each([
  ['1x2', []],
  ['2x1', []],
  ['3x2', ['--chaos', '1']],
])('views of arrays and records, lent ones too, reach WebAssembly on %s %j', async (topology, flags) => {
  const { inJavaScript, ...found } = await runForJson(PROGRAMS, topology, ['loops'], flags);
  expect(found).toEqual({ lent: [8, 10, 100, 102, 16, 18, 20, 22], last: 99_998, sum: 100_000 });
  expect(new Set(inJavaScript)).toEqual(new Set([0]));
});

test.each(['1x1', '2x1'])('an array too large for the memory is left to JavaScript on %s', async (topology) => {
  expect(await runForJson(PROGRAMS, topology, ['large'])).toEqual([
    { isWasm: true, values: COUNTED },
    { isWasm: false, values: COUNTED },
  ]);
});

test('so is every array where the system refuses the addresses', async () => {
  const limited = [
    '-c',
    'ulimit -v 9000000 && exec "$@"',
    'sh',
    process.execPath,
    cli,
    'run',
    '-w',
    '1',
    PROGRAMS,
    'small',
  ];
  const { stdout, stderr } = await runCommand('sh', limited);
  expect(JSON.parse(stdout || 'null'), stderr).toEqual({ isWasm: false, values: COUNTED });
});

test('UNTIED_NO_KERNELS switches them off', async () => {
  const { stdout } = await untied(['run', PROGRAMS, 'small'], { env: { UNTIED_NO_KERNELS: '1' } });
  expect(JSON.parse(stdout)).toEqual({ isWasm: false, values: COUNTED });
});

test.each(['1x2', '2x1'])('scan is right beside kernels on %s', async (topology) => {
  expect(await runForJson(PROGRAMS, topology, ['scans'])).toEqual(Array(6).fill(true));
});

test('an imported number may change', async () => {
  expect(await runForJson(PROGRAMS, '1x1', ['imported'])).toEqual({ sums: [22, 110], inJavaScript: 0 });
});

test('a kernel outlives a runtime', async () => {
  expect(await runForJson(PROGRAMS, '1x1', ['restart'])).toEqual(Array(2).fill({ isWasm: true, values: COUNTED }));
});

test.for(['1x2', '2x1'])('freed memory is used again, zeroed, and never under a view (%s)', LONG, async (topology) => {
  expect(await runForJson(PROGRAMS, topology, ['reuse'])).toEqual({ dirty: 0, notWasm: 0 });
});

test.for([
  ['churn', '1x2'],
  ['churnBesideLongLeaf', '1x2'],
  ['churnOnMain', '1x2'],
  ['churn', '2x1'],
])('allocating and freeing stays level beside kernels (%s, %s)', LONG, async ([program, topology]) => {
  const { rss } = await runForJson(`${FIXTURES}/with-a-kernel.ts`, topology, [
    'test/dsm/fixtures/capacity.ts',
    program,
  ]);
  expect(Math.min(...rss.slice(-4)) - rss[1]).toBeLessThan(4 * 48);
});

test('one that spends long as JavaScript warns once, however many workers run it', async () => {
  const { stderr } = await untied(['run', ...topologyFlags('2x1'), PROGRAMS, 'slow']);
  expect(stderr.match(/UNTIED_SLOW_KERNEL.*/g)).toEqual([
    expect.stringMatching(
      /The kernel 'count' \(.*programs\.ts:\d+:\d+\) runs as JavaScript: 'to' is not a view of a shared array/,
    ),
  ]);
});

test('its code is kept in the compile cache', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'untied-cache-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const entries = () => readdirSync(join(folder, 'untied')).map((name) => join(folder, 'untied', name));
  const run = async () => {
    const { stdout } = await untied(['run', '-w', '1', PROGRAMS, 'small'], { env: { XDG_CACHE_HOME: folder } });
    expect(JSON.parse(stdout).isWasm).toBe(true);
    return entries().flatMap((file) => (readFileSync(file, 'utf8').includes('\\"wasm\\"') ? [statSync(file).ino] : []));
  };
  const written = await run();
  expect(written).toHaveLength(1);
  expect(await run()).toEqual(written);
});

test('in a program without any, an array has a buffer to itself', async () => {
  expect(await runForJson(`${FIXTURES}/without.ts`, '1x1')).toEqual([0, 32]);
});

test('check sees its accesses', async () => {
  const file = `${FIXTURES}/race.ts`;
  const report = await reportOf('check', file);
  expect(report.code).toBe(1);
  expect(JSON.stringify(report)).toContain(marked('race', file).fill[0]);
});

test('it runs under profile', async () => {
  expect((await reportOf('profile', `${FIXTURES}/race.ts`)).code).toBe(0);
});

test('explain says how each kernel and loop is compiled, and why not', async () => {
  const { stdout } = await untied(['explain', `${FIXTURES}/explained.ts`]);
  expect(stdout.trimEnd().split('\n')).toEqual([
    expect.stringMatching(
      /gather \(kernel\): compiled .*\(to: Float32Array, from: Float32Array, places: Uint16Array\)/,
    ),
    expect.stringMatching(/line 5 runs in vectors$/),
    expect.stringMatching(/line 6 .*No vectors: its index into 'from' does not rise by 1/),
    expect.stringMatching(/line 7 .*every index checked: it does not end by adding a constant/),
    expect.stringMatching(/printing \(kernel\): runs as JavaScript$/),
    expect.stringMatching(/line 10 has `console.log`/),
  ]);
});

test('where its module is not compiled it is the function, and a body that is none is an error', () => {
  expect(kernel((a, x) => a[0] * x)([3], 2)).toBe(6);
  expect(() => kernel(3)).toThrow('kernel needs a function as its body, but got number.');
});
