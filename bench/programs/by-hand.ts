// Runs a floor on this thread and on a partner.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { serve } from '../harness/serve.ts';
import { FLOORS } from './floors.ts';
import { Pair } from './pair.ts';

const name = process.argv[2];
const { prepare, reset, work, answer } = FLOORS[name];
const buffer = new SharedArrayBuffer(Pair.BYTES);
const pair = new Pair(buffer, 0);
let partner: Worker;

async function start(): Promise<void> {
  partner = new Worker(new URL('by-hand-partner.js', import.meta.url), { workerData: { name, buffer } });
  await once(partner, 'message');
  partner.unref();
}

function setUp() {
  const data = prepare?.();
  partner.postMessage(data);
  pair.meet();
  return {
    reset: () => reset?.(data),
    run() {
      pair.meet();
      const result = work(pair, data);
      pair.meet();
      return result;
    },
    answer,
  };
}

await serve({ [name]: setUp }, start);
