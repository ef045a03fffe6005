// What a watched program gets for 'untied'.
import { checkBody } from '../../kernels/api.ts';
import { type Stats, statsFrom } from '../../shared/counters.ts';
import './checkpoints.ts';
import './primitives.ts';
import type { SerialOp } from './op.ts';
import { perform } from './waits.ts';

export { checkpoint, restore } from '../../checkpoint/api.ts';
export { records, share } from '../../data/api.ts';
export { parallelStream } from '../../loops/stream.ts';
export { isMain, portable, task } from '../../modules/api.ts';
export { alloc } from './arrays.ts';
export { barrier } from './barrier.ts';
export { channel } from './channel.ts';
export { freeze } from './freeze.ts';
export { parallelFor, parallelMap, parallelReduce, scan, sort } from './loops.ts';
export { mutex } from './mutex.ts';
export { configure, topology } from './settings.ts';
export { detach, everywhere, here, join, joinAll, pause, run, spawn, spawnAt } from './tasks.ts';

/** It stays JavaScript, in which a tool sees every access. */
export function kernel<F>(body: F): F {
  checkBody(body);
  return body;
}

/** There are no workers to end. */
export async function shutdown(): Promise<void> {}

/** Nothing is stolen or sent. */
export function stats(): SerialOp<Stats> {
  return perform(() => statsFrom(() => 0));
}
