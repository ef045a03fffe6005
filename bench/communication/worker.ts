// A thread in the place of node 0's only worker. It sleeps while it waits.
import { parentPort, workerData } from 'node:worker_threads';
import { drive } from '../../dist/base/drive.js';
import { PENDING } from '../../dist/base/future.js';
import { FIRST_WORKER } from '../../dist/net/address.js';
import { createPost } from '../../dist/net/create-post.js';
import { NodeMemory } from '../../dist/shared/node-memory.js';
import { postChannel } from './channels.ts';
import { measureChannel } from './series.ts';

function fail(cause: unknown): never {
  throw cause;
}

const memory = new NodeMemory(workerData.buffer);
const post = createPost({ settings: { node: 0, nodes: 2 }, index: FIRST_WORKER, memory, fail });
const doorbell = memory.doorbell(FIRST_WORKER);
const figures = drive(measureChannel(postChannel(post), 'worker', workerData.batching));
while (figures.state === PENDING) {
  doorbell.prepare();
  if (post.hasMail()) doorbell.cancel();
  else doorbell.wait(Number.POSITIVE_INFINITY);
  post.drain();
}
parentPort?.postMessage(figures.take());
