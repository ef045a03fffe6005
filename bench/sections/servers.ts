// What a server and a stream need: latency under mixed load, and level memory.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, mkdirSync, rmSync, statSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import { seededRandom } from '../../dist/base/random.js';
import { sampleCsv } from '../../examples/kernels/csv.ts';
import { lastLineOf, PROJECT, typescript, untiedRun } from '../harness/commands.ts';
import { BUILD } from '../harness/peers.ts';
import { figure, type Report } from '../harness/report.ts';

const SERVERS = {
  'untied, 2 workers': untiedRun('-w 2', 'examples/http-server.ts', '0'),
  piscina: typescript('piscina-server'),
};
/** Requests come at random, so many milliseconds apart on average. One in so many is long. */
const LOAD = { requests: 1000, gap: 5, longOneIn: 40, short: [20, '6765'], long: [36, '14930352'] } as const;
const ROUNDS = 4;
const CSV_ROWS = 29_100_000;

async function latenciesAt(address: string, seed: number): Promise<number[]> {
  const [random, agent] = [seededRandom(seed), new Agent({ keepAlive: true })];
  const ask = async ([n, expected]: readonly [number, string]): Promise<number> => {
    const start = performance.now();
    const [response] = await once(get(`${address}/fib/${n}`, { agent }), 'response');
    if ((await text(response)).trim() !== expected) throw new Error(`${address} got fib(${n}) wrong.`);
    return performance.now() - start;
  };
  const latencies: Promise<number>[] = [];
  while (latencies.length < LOAD.requests) {
    latencies.push(ask(random() * LOAD.longOneIn < 1 ? LOAD.long : LOAD.short));
    await setTimeout(-LOAD.gap * Math.log(1 - random()));
  }
  return Promise.all(latencies).finally(() => agent.destroy());
}

async function server(report: Report): Promise<void> {
  const children = Object.values(SERVERS).map(([file, ...args]) =>
    spawn(file, args, { cwd: PROJECT, stdio: ['ignore', 'pipe', 'inherit'] }),
  );
  const latencies = children.map((): number[] => []);
  try {
    const addresses = await Promise.all(
      children.map(
        async ({ stdout }) =>
          String(await once(stdout, 'data'))
            .trim()
            .split(' ')[2],
      ),
    );
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [at, address] of addresses.entries()) {
        const found = await latenciesAt(address, round + 1);
        if (round > 0) latencies[at].push(...found);
      }
    }
  } finally {
    for (const child of children) child.kill();
  }
  const [ours, theirs] = latencies.map((list) =>
    [0.5, 0.99].map((share) => list.sort((a, b) => a - b)[Math.floor(share * list.length)]),
  );
  report.tables.push({
    title: `A server: fib(${LOAD.short[0]}), and fib(${LOAD.long[0]}) once in ${LOAD.longOneIn}, about ${1000 / LOAD.gap} a second`,
    header: ['Contender', 'Median, ms', '99th percentile, ms'],
    rows: Object.keys(SERVERS).map((name, at) => [name, ...[ours, theirs][at].map(figure)]),
  });
  report.target("A server's median latency: over piscina's", ours[0] / theirs[0], 'x', { atMost: 1 });
  report.target("A server's 99th-percentile latency: over piscina's", ours[1] / theirs[1], 'x', { atMost: 1 });
}

async function csv(report: Report): Promise<void> {
  const file = join(BUILD, 'groups.csv');
  mkdirSync(BUILD, { recursive: true });
  try {
    await pipeline(sampleCsv(CSV_ROWS), createWriteStream(file));
    const [serial, ours] = ['serial', 'parallel'].map((how) =>
      JSON.parse(lastLineOf(untiedRun('-w 2', 'bench/programs/csv.ts', how, file))),
    );
    if (ours[2] !== serial[2]) throw new Error(`The sums of the CSV file differ: ${ours[2]} and ${serial[2]}.`);
    const title = `Grouping ${figure(statSync(file).size / 1e9)} GB of CSV, 2 workers, first run`;
    report.target(`${title}: faster than plain JavaScript (${figure(serial[0])} ms)`, serial[0] / ours[0], 'x', {
      atLeast: 1.5,
    });
    report.target(`${title}: peak memory`, ours[1], ' MB', { atMost: 300 });
  } finally {
    rmSync(file, { force: true });
  }
}

export const SERVING: Record<string, (report: Report) => Promise<void>> = { server, csv };
