// V8 lowers the limit for a thread's first full collection at each minor one that frees much, and loading modules makes
// many of those. So a worker's would come early, just when V8 decides which objects to allocate as old, and spoil
// that for good: a large tree then takes half as long again to build. No resource limit sets it, but a flag does.
import { setFlagsFromString } from 'node:v8';
import type { Worker } from 'node:worker_threads';
import { PLATFORM } from '../base/platform.ts';

const FLAG = '--initial-old-space-size';
const MEBIBYTES = 48;
/** That of Node 20. Later ones gain nothing. */
const NEWEST_V8 = 11;
/** In milliseconds. A thread that is later than this goes without. */
const WAIT = { step: 0.1, steps: 20, forTheHeap: 0.4 };

/**
 * While any flag is changed, Node cannot use its cached code, which doubles a thread's start. So this one is set only
 * until the thread has made its heap, just after it has filled in its resource limits.
 */
export function withLateFirstCollection(start: () => Worker): Worker {
  const isUsersChoice = process.execArgv.some((flag) => /^--initial.(old.space|heap).size/.test(flag));
  if (isUsersChoice || PLATFORM !== 'Node' || Number.parseInt(process.versions.v8, 10) > NEWEST_V8) return start();
  setFlagsFromString(`${FLAG}=${MEBIBYTES}`);
  try {
    const worker = start();
    const word = new Int32Array(new SharedArrayBuffer(4));
    for (let step = 0; step < WAIT.steps && Number(worker.resourceLimits?.maxYoungGenerationSizeMb) < 0; step++)
      Atomics.wait(word, 0, 0, WAIT.step);
    Atomics.wait(word, 0, 0, WAIT.forTheHeap);
    return worker;
  } finally {
    setFlagsFromString(`${FLAG}=0`);
  }
}
