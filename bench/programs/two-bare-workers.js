import { once } from 'node:events';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';

if (isMainThread) {
  const answers = [0, 1].map(() => once(new Worker(new URL(import.meta.url)), 'message'));
  Promise.all(answers).then(({ length }) => console.log(performance.now(), length));
} else parentPort.postMessage(1);
