// One of two nodes with the communication layer and nothing above it. Node 0 prints its figures as JSON.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { systemClock } from '../../dist/base/clock.js';
import { drive } from '../../dist/base/drive.js';
import { connect, detectLaunch, type Membership, servicePacer } from '../../dist/cluster/membership.js';
import { FIRST_WORKER, SERVICE } from '../../dist/net/address.js';
import { createPost } from '../../dist/net/create-post.js';
import { startMailLoop } from '../../dist/runtime/mail-loop.js';
import { NodeMemory } from '../../dist/shared/node-memory.js';
import type { Thread } from '../../dist/thread/thread.js';
import { bareChannel, postChannel } from './channels.ts';
import type { Figure } from './rows.ts';
import { measureChannel } from './series.ts';

const [layer, mode] = process.argv.slice(2);
const batching = mode === 'batched';
const membership = detectLaunch({}, process.env) as Membership;
const { transport, ended } = await connect(membership);
const memory = NodeMemory.create(1);
// No worker runs yet, and the pacer should know that its core is free.
memory.doorbell(FIRST_WORKER).prepare();

function fail(cause: unknown): void {
  console.error(cause);
  process.exit(1);
}

function servePost() {
  const post = createPost({ settings: membership, index: SERVICE, memory, transport, batching, fail });
  startMailLoop({ index: SERVICE, memory, post, clock: systemClock, fail } as Thread);
  return post;
}

async function measureFromWorker(): Promise<Figure[]> {
  const worker = new Worker(new URL('worker-entry.js', import.meta.url), {
    workerData: { buffer: memory.buffer, batching },
  });
  const [figures] = await once(worker, 'message');
  return figures;
}

const post = layer === 'post' ? servePost() : undefined;
const channel = post === undefined ? bareChannel(transport, batching, fail) : postChannel(post);
const noMail = { drain: () => false, hasMail: () => false };
transport.paceBy(servicePacer({ memory, post: post ?? noMail } as Thread, membership.localNodes));

if (membership.node === 0) {
  const figures = await drive(measureChannel(channel, post === undefined ? 'transport' : 'service', batching));
  if (post !== undefined) figures.push(...(await measureFromWorker()));
  console.log(JSON.stringify(figures));
} else {
  await ended;
}
await transport.close();
