import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
// A thread does not inherit the hook that reads TypeScript.
import { installHooks } from '../../dist/modules/hooks/install.js';

installHooks('strip');
const { FLOORS } = await import('./floors.ts');
const { Pair } = await import('./pair.ts');
const pair = new Pair(workerData.buffer, 1);
parentPort.postMessage('up');
const [data] = await once(parentPort, 'message');

function run() {
  pair.meet();
  for (;;) {
    pair.meet();
    FLOORS[workerData.name].work(pair, data);
    pair.meet();
  }
}

// V8 may abort if the process ends while a thread is inside a module with a top-level await.
setImmediate(run);
