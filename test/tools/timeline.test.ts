import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { timelinePage } from '../../src/tools/timeline/page.ts';
import { timelineOf } from '../../src/tools/timeline/timeline.ts';
import { EVENT_KINDS } from '../../src/trace/log.ts';
import { untied } from '../support/run.ts';

const PROGRAM = 'test/tools/fixtures/timeline-program.ts';
const folder = mkdtempSync(join(tmpdir(), 'untied-trace-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function traced(name, flags, cases) {
  const file = join(folder, name);
  const run = await untied(['run', ...flags, '--trace', file, PROGRAM, ...cases]);
  return { ...run, file, events: name.endsWith('.json') && JSON.parse(readFileSync(file, 'utf8')).traceEvents };
}

describe('on two nodes', () => {
  let run;
  beforeAll(async () => {
    run = await traced('two.json', ['-n', '2', '-w', '1', '--stats'], ['moving', 'sharing']);
  });

  test('--stats prints the counters, and the traffic and classes of each array', () => {
    expect(run.code).toBe(0);
    expect(run.stderr).toMatch(/^remoteSteals +[1-9]/m);
    expect(run.stderr).toMatch(/bytes fetched +written back +private +no writer +one writer +many writers/);
    expect(run.stderr).toMatch(/^Float64Array.* at timeline-program\.ts:\d+ +32,768 +[1-9]\d* /m);
  });

  test('each worker has a track with its tasks', () => {
    const named = (name) => run.events.filter((event) => event.name === name);
    const tracks = named('thread_name').map(({ args }) => args.name);
    expect(tracks).toEqual(['communication', 'worker 0', 'communication', 'worker 0']);
    expect(named('leaf')).toMatchObject([
      { ph: 'X', args: { location: expect.stringContaining('timeline-program.ts:4') } },
    ]);
    expect(new Set(named('moving').map(({ pid }) => pid)).size).toBe(2);
  });

  test('page, lock and fence waits are told apart, and each ends', () => {
    const [begun, ended] = ['b', 'e'].map((phase) => run.events.filter(({ ph }) => ph === phase));
    expect(new Set(begun.map(({ cat }) => cat))).toEqual(new Set(['page', 'lock', 'fence']));
    expect(ended.map(({ id2 }) => id2)).toEqual(begun.map(({ id2 }) => id2));
  });

  test('a migration is an arrow between nodes that points forward in time', () => {
    const head = run.events.find(({ name }) => name === 'migration');
    const tail = run.events.find(({ bind_id, flow_out }) => flow_out && bind_id === head.bind_id);
    expect(tail.pid).not.toBe(head.pid);
    expect(tail.ts).toBeLessThan(head.ts);
  });
});

test.each([
  ['shutdown', 0],
  ['exit', 3],
])('the trace is written after %s', async (ending, code) => {
  const run = await traced(`${ending}.json`, ['-n', '2', '-w', '1'], ['sharing', ending]);
  expect(run.code).toBe(code);
  expect(run.events.some(({ name }) => name === 'addUnderLock')).toBe(true);
});

test('work that follows an await in an ordinary helper counts for its task', async () => {
  const { events } = await traced('helped.json', ['-w', '2'], ['helped']);
  const microseconds = events.reduce((sum, { name, dur }) => sum + (name === 'helped' ? dur : 0), 0);
  expect(microseconds).toBeGreaterThan(99_000);
});

test('an overflow is reported', { tags: 'long' }, async () => {
  const run = await traced('many.json', ['-w', '1'], ['many']);
  expect(run.stderr).toMatch(/overflowed, and the last \d+ events were dropped/);
  expect(run.events.filter(({ ph }) => ph === 'X')).toHaveLength(2 ** 18);
});

test.each([
  ['out.txt', /ends in \.json or \.html/],
  ['missing/out.json', /cannot write/],
])('--trace %s is refused before the program runs', async (name, message) => {
  const { code, stdout, stderr } = await untied(['run', '--trace', join(folder, name), PROGRAM, 'exit']);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(message);
});

/** Node 1's clock is a second behind. */
function skewedTimeline(name) {
  const log = (names, ...events) => ({ names, events: Float64Array.from(events.flat()), dropped: 0 });
  const [task, steal] = ['task', 'steal'].map((kind) => EVENT_KINDS.indexOf(kind));
  const nodes = [
    { offset: 0, threads: [log([]), log([]), log([`${name}\n${name}:1`], [task, 0, 5000, 5004])] },
    { offset: 1000, threads: [log([]), log([]), log(['b\nb.ts:1'], [steal, 2, 5001, 4002], [task, 0, 4002, 4004])] },
  ];
  const array = {
    name,
    bytesFetched: 1024,
    bytesWrittenBack: 0,
    private: 1,
    noWriter: 2,
    singleWriter: 3,
    multipleWriters: 4,
  };
  return timelineOf(name, [nodes], [array]);
}

test('times are put on the clock of node 0', () => {
  const { tracks, arrows } = skewedTimeline('a');
  expect(tracks[3].spans.task).toEqual([[1, 5002, 5004]]);
  expect(arrows).toEqual([['steal', 1, 5001, 3, 5002]]);
});

const executablePath = spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout?.trim();
if (!executablePath) console.warn('The tests of the timeline page are skipped: chromium is not installed.');

describe.skipIf(!executablePath)('the page', () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath });
  });
  afterAll(() => browser.close());

  async function open(file) {
    const page = await browser.newPage({ viewport: { width: 1170, height: 800 } });
    const problems = [];
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('request', (request) => request.url().startsWith('file:') || problems.push(request.url()));
    await page.goto(pathToFileURL(file).href);
    return { page, problems };
  }

  test('of a real run works offline, and zooms', async () => {
    const { page, problems } = await open(
      (await traced('real.html', ['-n', '2', '-w', '1'], ['moving', 'sharing'])).file,
    );
    expect(await page.innerText('#tasks')).toMatch(/addUnderLock\s+timeline-program\.ts:\d+/);
    expect(await page.innerText('#arrays')).toContain('32,768');
    const colours = await page.$$eval('#tasks td:first-child', (cells) =>
      cells.map(({ style }) => style.borderLeftColor),
    );
    expect(new Set(colours).size).toBe(Math.min(9, colours.length));
    const picture = () => page.$eval('canvas', (canvas) => canvas.toDataURL());
    const whole = await picture();
    await page.click('#zoom-in');
    expect(await picture()).not.toBe(whole);
    await page.click('#zoom-all');
    expect(await picture()).toBe(whole);
    expect(problems).toEqual([]);
  });

  test("adds up, and shows the program's names as text", async () => {
    const name = `</script><b id="made">$& <!-- "x"`;
    const file = join(folder, 'names.html');
    writeFileSync(file, [...timelinePage(skewedTimeline(name))].join(''));
    const { page, problems } = await open(file);
    expect(await page.innerText('#summary')).toBe('4.00 ms on 2 workers, 75.0% busy, 1 moves.');
    for (const place of ['h1', '#tasks td', '#arrays td']) expect(await page.textContent(place)).toBe(name);
    await page.hover('canvas', { position: { x: 400, y: 115 } });
    expect(await page.textContent('#pointed')).toBe(`${name}, 4.00 ms ${name}:1`);
    expect(await page.$('#made')).toBeNull();
    expect(problems).toEqual([]);
  });
});
