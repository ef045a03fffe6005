// The CPU that an idle or nearly idle runtime uses, beside a bare Worker. It prints JSON.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { everywhere, isMain, task } from 'untied';
import { median } from '../harness/race.ts';

type Call = (value: number) => Promise<unknown>;

const ECHO =
  "const { parentPort } = require('node:worker_threads'); parentPort.on('message', (m) => parentPort.postMessage(m))";
const ROUNDS = 5;
const CALLS = 100;

function usedMicroseconds(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

const same = task((value: number) => value);
const usedByNode = task(() => usedMicroseconds());

async function microsecondsPerCall(call: Call): Promise<number> {
  const before = usedMicroseconds();
  for (let value = 0; value < CALLS; value++) {
    await call(value);
    await sleep(10);
  }
  return (usedMicroseconds() - before) / CALLS;
}

/** Of the busiest process, in percent. */
async function shareOfCore(activity: () => Promise<unknown>): Promise<number> {
  const before = await everywhere(usedByNode);
  const start = performance.now();
  await activity();
  const milliseconds = performance.now() - start;
  const after = await everywhere(usedByNode);
  return Math.max(...after.map((used, node) => used - before[node])) / 10 / milliseconds;
}

if (isMain) {
  const worker = new Worker(ECHO, { eval: true, execArgv: [] });
  const bare: Call = (value) => {
    worker.postMessage(value);
    return once(worker, 'message');
  };
  for (const call of [bare, same]) for (let value = 0; value < 3000; value++) await call(value);
  await sleep(2000);
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push([await microsecondsPerCall(bare), await microsecondsPerCall(same)]);
  await worker.terminate();
  const trickle = await shareOfCore(async () => {
    for (let value = 0; value < 1000; value++) await Promise.all([same(value), sleep(1)]);
  });
  await sleep(500);
  const idle = await shareOfCore(() => sleep(2000));
  console.log(
    JSON.stringify({
      bare: median(rounds.map(([time]) => time)),
      root: median(rounds.map(([, time]) => time)),
      trickle,
      idle,
    }),
  );
}
